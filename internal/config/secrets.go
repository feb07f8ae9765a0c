package config

import (
	"os"
	"strings"

	"ext/internal/base/redact"
)

// tokenVariables returns the names of the environment variables that hold a token or a password.
func (l *layers) tokenVariables() []string {
	names := []string{"EXT_TOKEN", "EXT_KEY_PASSWORD"}
	for _, f := range l.files {
		for _, entry := range f.servers {
			names = append(names, entry.tokenEnv)
		}
	}
	return names
}

// hideSecrets registers the secrets of all settings with package redact, so that no output shows them. It includes those
// that this command does not use.
func (l *layers) hideSecrets() {
	for _, name := range l.tokenVariables() {
		redact.Add(strings.TrimSpace(os.Getenv(name)))
	}
	redact.AddAddress(os.Getenv("EXT_SERVER"))
	for _, f := range l.files {
		redact.Add(f.values["token"].text)
		for _, entry := range f.allServers() {
			redact.AddAddress(entry.typed)
		}
	}
}
