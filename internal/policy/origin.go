package policy

import (
	"net/url"
	"path"
	"slices"
	"strings"

	"ext/internal/base/failure"
	"ext/internal/extension"
)

// Registry is one of the configured servers.
type Registry struct {
	// Label is its address as Release.Source has it.
	Label string
	Scope extension.Scope
}

// holds reports whether a package's URL lies at or below the registry's address. For an index file, that is its folder.
// The same host is not enough, since one host may serve many owners.
func (r Registry) holds(address *url.URL) bool {
	own, err := url.Parse(r.Label)
	if err != nil || own.Host == "" || !strings.EqualFold(own.Host, address.Host) {
		return false
	}
	folder := own.Path
	if suffix := strings.ToLower(path.Ext(folder)); suffix == ".json" || suffix == ".mrep" {
		folder = path.Dir(folder)
	}
	return strings.HasPrefix(path.Clean(address.Path), strings.TrimSuffix(folder, "/")+"/")
}

// checkServer refuses a release, or one of its libraries, that was recorded from a configured server which may not serve its id.
// An unknown source is no finding: the configured servers then act as its mirrors, each within its own scope.
func (p Policy) checkServer(s Subject) Finding {
	if !slices.ContainsFunc(p.Registries, func(r Registry) bool { return r.Scope.Reserved != nil }) {
		return nil
	}
	for i, release := range append([]*extension.Release{s.Release}, s.Libraries.Releases()...) {
		isSource := func(r Registry) bool { return r.Label == strings.TrimRight(release.Source, "/") }
		mayServe := func(r Registry) bool { return isSource(r) && r.Scope.Has(release.ID) }
		if slices.ContainsFunc(p.Registries, isSource) && !slices.ContainsFunc(p.Registries, mayServe) {
			return WrongServer{ID: release.ID, Source: release.Source, IsLibrary: i > 0}
		}
	}
	return nil
}

// checkDownloadOrigin finds an extension that was installed from a URL outside the registries that may serve it,
// and a locked package that the project lists by its URL.
func (p Policy) checkDownloadOrigin(s Subject) Finding {
	if s.Installed == nil && s.Address.URL != "" {
		return FromOtherURL{s.Address.URL}
	}
	isInside := func(text string) bool {
		address, err := url.Parse(text)
		return err == nil && (!address.IsAbs() ||
			slices.ContainsFunc(p.Registries, func(r Registry) bool { return r.Scope.Has(s.ID) && r.holds(address) }))
	}
	// An install from a URL records it in the manifest too, which spares most extensions the reading of their receipt.
	if s.Installed == nil || (s.DownloadURL != "" && isInside(s.DownloadURL)) {
		return nil
	}
	if receipt := s.Installed.receipt(); receipt != nil && receipt.Origin.URL != "" && !isInside(receipt.Origin.URL) {
		return FromOtherURL{receipt.Origin.URL}
	}
	return nil
}

// WrongServer says that a release or one of its libraries comes from a server whose scope does not have its id.
type WrongServer struct {
	ID, Source string
	IsLibrary  bool
}

// Err implements Finding.
func (f WrongServer) Err() error {
	verb := "comes"
	if f.IsLibrary {
		verb = "has a library"
	}
	return failure.Unresolvable.Errorf("%s from %s, which may not serve %s", verb, f.Source, f.ID).
		WithHint("check the ids in `servers`; in a project, `ext lock` then takes it from the right server")
}

// FromOtherURL says that an extension was installed from a URL outside the registries. A package that has the same id
// in a registry may be a stranger's.
type FromOtherURL struct{ URL string }

// Err implements Finding.
func (f FromOtherURL) Err() error { return failure.Unresolvable.Errorf("was installed from %s", f.URL) }
