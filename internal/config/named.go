package config

import (
	"strings"

	"github.com/spf13/pflag"

	"ext/internal/base/failure"
	"ext/internal/platform"
)

// NamedPlatform returns the platform that --platform names, or the zero Target without that flag. Its Arch is empty unless one
// was typed.
//
// The platform setting says what to install for, and always has a value. A command that describes or filters packages goes by
// this function instead, so that the machine it runs on makes no difference.
func NamedPlatform(flags *pflag.FlagSet) (platform.Target, error) {
	if !flags.Changed("platform") {
		return platform.Target{}, nil
	}
	text := strings.TrimSpace(flags.Lookup("platform").Value.String())
	target, err := platform.ParseListed(text)
	if err != nil {
		return target, failure.Usage.Errorf("--platform: %w", err).WithHint("name a platform such as linux/amd64, or leave the flag out")
	}
	return target, nil
}

// PlatformIsGiven reports whether a flag or a variable names the platform, and so outranks any in the settings files.
func (s *Settings) PlatformIsGiven() bool { return s.layers.origin("platform").rank < rankFile }
