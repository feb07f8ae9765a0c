package host

import (
	"ext/internal/host/classes"
	"ext/internal/host/generalupdate"
	"ext/internal/host/nextdesign"
	"ext/internal/host/verso"
	"ext/internal/install"
	"ext/internal/platform"
)

// Kind is a value of the setting host.kind: an application whose own rules ext knows. The zero Kind is any other host.
type Kind struct {
	// DefaultDir returns the extensions folder that the application reads, or "" if it has none on this system.
	DefaultDir func() (string, error)
	// Framework, Libraries and Platform are the defaults of those settings. Each may be empty.
	Framework, Libraries, Platform string

	rules func(platform.Target, classes.Settings) install.HostKind
}

// KindNamed returns the kind for a value of host.kind.
func KindNamed(name string) Kind {
	switch name {
	case "verso":
		return Kind{DefaultDir: verso.DefaultDir, Framework: verso.OldestFramework, Libraries: "isolated", rules: verso.Rules}
	case "nextdesign":
		rules := func(target platform.Target, _ classes.Settings) install.HostKind { return nextdesign.Rules(target) }
		return Kind{DefaultDir: nextdesign.DefaultDir, Libraries: "newest", Platform: "windows/amd64", rules: rules}
	}
	return Kind{}
}

// IsZero reports whether the host is of no known kind.
func (k Kind) IsZero() bool { return k.rules == nil }

// Rules returns what the application asks of an install for the target. Any other host is taken to use the GeneralUpdate client.
func (k Kind) Rules(target platform.Target, settings classes.Settings) install.HostKind {
	if k.IsZero() {
		return generalupdate.Rules()
	}
	return k.rules(target, settings)
}
