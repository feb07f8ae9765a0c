package main

import (
	"cmp"
	"net/url"
	"path"
	"slices"
	"strings"

	"ext/internal/host/generalupdate"
	"ext/internal/remote"
	"ext/internal/workspace"
)

// packageWarnings prints the warnings of the packages that an author's command looks at. Those about the GeneralUpdate client
// become one warning at the end, and are dropped where that client is not used.
type packageWarnings struct {
	*app
	// mayUseClient is set if the GeneralUpdate client may get the packages.
	mayUseClient bool
	ofClient     generalupdate.Warnings
}

// warn prints the warnings of one package, and returns those that apply. The name may be empty if there is no other package.
func (w *packageWarnings) warn(name string, warnings []string) []string {
	applying := []string{}
	for _, warning := range warnings {
		switch {
		case !generalupdate.IsAboutClient(warning):
			w.ui.Warn("%s", strings.TrimPrefix(name+": "+warning, ": "))
		case w.mayUseClient:
			w.ofClient.Add(cmp.Or(name, "this package"), warning)
		default:
			continue
		}
		applying = append(applying, warning)
	}
	return applying
}

// finish prints the warning about the client, if there is one.
func (w *packageWarnings) finish() {
	if summary := w.ofClient.Summary(); summary != "" {
		w.ui.Warn("%s", summary)
	}
}

// mayUseGeneralUpdate reports whether the host is of no other known kind, and one of the servers may be a service that the
// GeneralUpdate client can ask. That client reads no folder, index file, NuGet feed or OCI registry.
func (a *app) mayUseGeneralUpdate() bool {
	servers, _ := a.settings.Servers() // a command that needs them reports the error
	return a.settings.Host.Kind.IsZero() && slices.ContainsFunc(servers, func(server remote.Server) bool {
		address, err := url.Parse(server.URL)
		return err == nil && workspace.IsURL(server.URL) && !slices.Contains([]string{".json", ".mrep"}, path.Ext(address.Path))
	})
}
