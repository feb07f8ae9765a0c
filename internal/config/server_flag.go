package config

import "ext/internal/base/failure"

// serverFlag is the value of --server. It refuses a second, different registry, which would
// otherwise silently replace the first.
type serverFlag string

func (f *serverFlag) String() string { return string(*f) }
func (f *serverFlag) Type() string   { return "string" }

func (f *serverFlag) Set(address string) error {
	if first := string(*f); first != "" && !sameServer(first, address) && !sameFolder(first, address) {
		return failure.Usage.Errorf("--server names two different registries, but takes only one").
			WithHint("to use several, list them under `%s:` in %s, highest priority first", keyServers, FileName)
	}
	*f = serverFlag(address)
	return nil
}
