package policy

import (
	"slices"

	"ext/internal/extension"
	"ext/internal/platform"
)

// This file holds the checks of whether a release suits the target.

func (p Policy) checkPlatform(s Subject) Finding {
	if p.Target.Runs(s.Release) {
		return nil
	}
	return WrongPlatform{s.Platforms, s.Arch, p.Target}
}

// checkHostVersion holds the host's version to the release's bounds. Both are inclusive, and a fourth part is ignored.
func (p Policy) checkHostVersion(s Subject) Finding {
	host := p.Target.Host
	if host.IsZero() {
		return nil
	}
	if s.MinHost != "" {
		lowest, err := extension.ParseVersion(s.MinHost)
		if err != nil {
			return UnreadableHostBound{"MinHostVersion", s.MinHost}
		}
		if host.CompareSemVer(lowest) < 0 {
			return WrongHostVersion{Lowest: s.MinHost, Host: host}
		}
	}
	if s.MaxHost != "" {
		highest, err := extension.ParseVersion(s.MaxHost)
		if err != nil {
			return UnreadableHostBound{"MaxHostVersion", s.MaxHost}
		}
		if host.CompareSemVer(highest) > 0 && !startsWith(host, highest) {
			return WrongHostVersion{Highest: s.MaxHost, Host: host}
		}
	}
	return nil
}

// startsWith reports whether a version begins with the one or two parts of a short one. That lets the maximum 6.0 admit 6.0.9.
func startsWith(version, short extension.Version) bool {
	return !short.IsPreRelease() && version.Major() == short.Major() &&
		(short.Parts() == 1 || (short.Parts() == 2 && version.Minor() == short.Minor()))
}

func (p Policy) checkFramework(s Subject) Finding {
	host := p.Target.Framework
	canLoad := func(name string) bool {
		builtFor := platform.FrameworkNamed(name)
		return host.CanUse(builtFor) || builtFor == platform.Unversioned()
	}
	if host.IsZero() || len(s.Frameworks) == 0 || slices.ContainsFunc(s.Frameworks, canLoad) {
		return nil
	}
	return WrongFramework{s.Frameworks, host}
}
