package install

import (
	"ext/internal/catalog"
	"ext/internal/extension"
)

// A folder remembers the version of the host that it was last changed for, so that a command which is given none,
// such as a cron job without the flag, does not install what the host cannot load.

// RememberedHostNote is how a command says that it uses that version. Its argument is the version.
const RememberedHostNote = "Using host version %s, which the folder was last changed for; --host-version sets another"

// ForFolder returns the environment with the host version that a folder remembers, unless it has one already.
func (e Environment) ForFolder(installed *catalog.Catalog) Environment {
	if !e.Policy.Target.Host.IsZero() || installed.State.Host().IsZero() {
		return e
	}
	e = e.withHostVersion(installed.State.Host())
	e.hostIsRemembered = true
	return e
}

// HostIsRemembered reports whether the host's version comes from the folder, and not from the settings.
func (e Environment) HostIsRemembered() bool { return e.hostIsRemembered }

// ForLockFile returns the environment without a remembered host version, since all machines must agree on whether a lock file is up to date.
func (e Environment) ForLockFile() Environment {
	if e.hostIsRemembered {
		e = e.withHostVersion(extension.Version{})
		e.hostIsRemembered = false
	}
	return e
}

func (e Environment) withHostVersion(version extension.Version) Environment {
	e.Policy.Target.Host, e.Fetcher.Policy.Target.Host, e.Fetcher.Archive.Target.Host = version, version, version
	return e
}

// RememberHost returns a copy of a plan that also records the host's version. It does so even if no extension has to change,
// since the folder is then right for that version. A store serves many hosts and remembers none.
func (p Planner) RememberHost(plan *Plan) *Plan {
	host := p.Policy.Target.Host
	staysEmpty := len(plan.Changes) == 0 && len(p.Catalog.Entries) == 0 && plan.State.HostVersion == ""
	if host.IsZero() || staysEmpty || plan.destination != (extensionsFolder{}) {
		return plan
	}
	remembering := *plan
	remembering.State.HostVersion = host.String()
	return &remembering
}
