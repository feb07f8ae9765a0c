package config

import (
	"fmt"

	"ext/internal/host"
	"ext/internal/platform"
)

// applyHostKind reads host.kind, and makes that host's folder, platform and library rule the
// defaults. It must run before those settings are read.
func (r *reader) applyHostKind() host.Kind {
	kind := host.KindNamed(r.word("host.kind"))
	defaults := map[string]string{"host.libraries": kind.Libraries, "platform": kind.Platform}
	if kind.DefaultDir != nil && r.origin("dir").rank == rankDefault {
		dir, err := kind.DefaultDir()
		if err != nil && r.err == nil {
			r.err = r.invalid("host.kind", fmt.Errorf("cannot determine the host's extensions folder, so it must be named with --dir: %w", err))
		}
		defaults["dir"] = dir
	}
	for name, value := range defaults {
		if value != "" {
			r.viper.SetDefault(name, value)
		}
	}
	return kind
}

// assumeFramework sets the target framework to the usual one of the host's kind, unless a
// setting or the host's folder has given one.
func (s *Settings) assumeFramework(r *reader) {
	if s.Target.Framework.IsZero() && s.Host.Kind.Framework != "" {
		r.viper.SetDefault("host.framework", s.Host.Kind.Framework)
		s.Target.Framework = platform.FrameworkNamed(s.Host.Kind.Framework)
	}
}

// DirIsHosts reports whether the extensions folder is the one that host.kind stands for, because no setting names another.
func (s *Settings) DirIsHosts() bool {
	if s.Host.Kind.DefaultDir == nil || s.layers.origin("dir").rank != rankDefault {
		return false
	}
	dir, _ := s.Host.Kind.DefaultDir() // The settings would not have loaded after an error.
	return dir != ""
}
