package config

import (
	"os"
	"strings"

	"ext/internal/base/redact"
)

// tokenVariables names the variables that hold a token or a password.
func (l *layers) tokenVariables() []string {
	names := []string{"EXT_TOKEN", "EXT_KEY_PASSWORD"}
	for _, f := range l.files {
		for _, entry := range f.servers {
			names = append(names, entry.tokenEnv)
		}
	}
	return names
}

// hideSecrets has the secrets of all settings masked in the output, whether or not this command uses them.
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
