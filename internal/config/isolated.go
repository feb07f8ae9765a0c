package config

import (
	"os"

	"github.com/spf13/pflag"
)

// An application that ships ext passes --isolated, so that nothing which its customer has set up changes what it installs.
// ext then reads no user settings, no ext.yaml that it would have found, no EXT_ variable and no other program's logins,
// and keeps its cache in the extensions folder.
//
// A variable that the named file refers to is still read, since the application chose it. So are the proxy variables and the
// system's certificates, without which a company's network cannot be left.

// isIsolated reports whether --isolated was given.
func isIsolated(flags *pflag.FlagSet) bool { return flags.Lookup("isolated").Value.String() == "true" }

// settingVariable returns the value of one of ext's own environment variables, or "" with --isolated.
func settingVariable(flags *pflag.FlagSet, name string) string {
	if isIsolated(flags) {
		return ""
	}
	return os.Getenv(name)
}
