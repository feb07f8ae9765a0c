package workspace

import (
	"context"
	"errors"
	"slices"
	"strings"

	"ext/internal/extension"
	"ext/internal/install"
)

// --download-only is a dry run that downloads the packages before it checks them. The same command with --offline applies them later.
//
// Until then a search may store a listing with newer versions, whose packages are not in the cache. So the cache also gets
// a list of what was downloaded, and the offline run chooses only from that.

// Downloads reports whether a command may download packages and keep them, which a plain dry run does not.
func (m Mode) Downloads() bool { return !m.DryRun || m.DownloadOnly }

// listName tells one command's list of downloads from that of another command or folder.
func (f *openFolder) listName() []string { return append([]string{f.Layout.Dir}, f.Words...) }

// downloadAndCheck takes the place of applying a plan.
func (f *openFolder) downloadAndCheck(ctx context.Context, plan *install.Plan) (install.Warnings, error) {
	if err := f.Environment.Download(ctx, plan); err != nil {
		return install.Warnings{}, err
	}
	warnings, err := f.dryRun.Check(ctx, plan)
	if err != nil {
		return warnings, err
	}
	var names []string
	for _, release := range plan.Downloads() {
		names = append(names, release.String())
	}
	return warnings, f.Fetcher.Remote.SaveDownloadList(f.listName(), names)
}

// limitToDownloads returns the limit that keeps an offline run to what --download-only fetched for it, if anything.
func (f *openFolder) limitToDownloads() []func(*extension.Release) error {
	names := f.Fetcher.Remote.DownloadList(f.listName())
	if !f.Fetcher.Remote.IsOffline() || !slices.ContainsFunc(names, f.isStillToInstall) {
		return nil
	}
	return []func(*extension.Release) error{func(release *extension.Release) error {
		if !slices.Contains(names, release.String()) {
			return errors.New("was not fetched by --download-only")
		}
		return nil
	}}
}

// isStillToInstall reports whether a release of the list, as in "report 1.2.0", is newer than what is installed.
// Another command may have installed it since, and a list that holds nothing else has served its purpose.
func (f *openFolder) isStillToInstall(name string) bool {
	space := strings.LastIndex(name, " ")
	version, err := extension.ParseVersion(name[space+1:])
	entry := f.planner.Catalog.Get(name[:max(space, 0)])
	return err != nil || entry == nil || entry.Version.Compare(version) < 0
}

// forgetDownloads ends the list of a command that has now been carried out.
func (f *openFolder) forgetDownloads() {
	if !f.DryRun && f.Fetcher.Remote.DownloadList(f.listName()) != nil {
		_ = f.Fetcher.Remote.SaveDownloadList(f.listName(), nil) // A list that stays limits only this command, and only offline.
	}
}
