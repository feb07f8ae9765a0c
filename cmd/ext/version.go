package main

import (
	"runtime"
	"runtime/debug"
	"strings"

	"github.com/spf13/cobra"
)

// release is the version of these sources. packaging/dist.sh reads this line.
const release = "0.1.0"

// stampedVersion is set by the linker in a release build.
var stampedVersion string

// buildVersion returns the version that ext prints and sends in its User-Agent.
func buildVersion() string {
	if stampedVersion != "" {
		return stampedVersion
	}
	info, ok := debug.ReadBuildInfo()
	if !ok {
		return release
	}
	return versionOf(info)
}

// versionOf returns the version of a build. A clean checkout of a tag has that tag as its version, and any other has the
// version of these sources followed by its commit.
func versionOf(info *debug.BuildInfo) string {
	var commit, dirty string
	for _, setting := range info.Settings {
		switch {
		case setting.Key == "vcs.revision":
			commit = setting.Value[:min(len(setting.Value), 12)]
		case setting.Key == "vcs.modified" && setting.Value == "true":
			dirty = ".dirty"
		}
	}
	if commit == "" {
		return release
	}
	// For a commit without a tag, Go makes up a version that ends in the commit.
	if tag, ok := strings.CutPrefix(info.Main.Version, "v"); ok && dirty == "" && !strings.HasSuffix(tag, commit) {
		return tag
	}
	return release + "+" + commit + dirty
}

func (a *app) versionCommand() *cobra.Command {
	return &cobra.Command{
		Use:               "version",
		Short:             "Print ext's version",
		Example:           "  ext version",
		Args:              takes(0, 0),
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE: a.runPlain(func([]string) error {
			platform := runtime.GOOS + "/" + runtime.GOARCH
			a.ui.Printf("ext %s (%s, %s)", buildVersion(), platform, runtime.Version())
			return a.ui.SetDocument(struct {
				Version  string `json:"version"`
				Platform string `json:"platform"`
				Go       string `json:"go"`
			}{buildVersion(), platform, runtime.Version()})
		}),
	}
}
