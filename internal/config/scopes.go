package config

import (
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"ext/internal/base/yamldoc"
	"ext/internal/extension"
	"ext/internal/policy"
	"ext/internal/remote/source"
)

// This file holds the ids that limit a trusted key or a server.

// keyEntry is one item of trusted_keys, as it was typed.
type keyEntry struct {
	// key is a public key or the name of its file.
	key string
	ids extension.IDPatterns
}

// withIDs adds an item's ids to its text, as `ext config` shows it.
func withIDs(text string, ids extension.IDPatterns) string {
	if ids == nil {
		return text
	}
	return text + " (for " + ids.String() + ")"
}

// readTrustedKeys reads the trusted_keys list. Each item is a key, or a mapping with a key and its ids.
func (f *file) readTrustedKeys(value *yaml.Node) error {
	for _, item := range yamldoc.Items(value) {
		var entry keyEntry
		var err error
		if yamldoc.FollowAlias(item).Kind == yaml.MappingNode {
			err = f.readKeyEntry(item, &entry)
		} else {
			entry.key, err = f.text(item, "each item of "+keyTrustedKeys)
		}
		if err != nil {
			return err
		}
		f.trustedKeys = append(f.trustedKeys, entry)
	}
	return nil
}

func (f *file) readKeyEntry(item *yaml.Node, entry *keyEntry) error {
	err := f.eachPair(item, "each item of "+keyTrustedKeys, func(key, value *yaml.Node) (err error) {
		switch name := strings.ToLower(key.Value); name {
		case "key":
			entry.key, err = f.text(value, name)
		case "ids":
			entry.ids, err = f.readIDs(value)
		default:
			err = f.unknownKey(key, key.Value, []string{"key", "ids"})
		}
		return err
	})
	if err == nil && entry.key == "" {
		return f.errorAt(item, "this item of %s has no key", keyTrustedKeys).WithHint("write it as {key: acme.pub, ids: ['acme.*']}")
	}
	return err
}

// readIDs reads the ids of a key or a server. It refuses whatever would match nothing by mistake, since the ids that were
// meant would then be left to the other servers.
func (f *file) readIDs(value *yaml.Node) (extension.IDPatterns, error) {
	const hint = "write a list of ids in which * stands for any text, as in ids: ['acme.*', report]"
	if len(value.Content) > maxListed {
		return nil, f.errorAt(value, "ids passes the limit of %d items", maxListed)
	}
	patterns, err := f.texts(value, "ids")
	if err != nil {
		return nil, err
	}
	if len(patterns) == 0 {
		return nil, f.errorAt(value, "ids is empty").WithHint(hint)
	}
	for i, pattern := range patterns {
		patterns[i] = strings.TrimSpace(pattern)
		if patterns[i] == "" || strings.ContainsAny(pattern, `,?[]{}\^$`) || strings.Contains(patterns[i], "* ") {
			return nil, f.errorAt(value, "%q is not an id or a pattern of ids", pattern).WithHint(hint)
		}
	}
	return patterns, nil
}

// scopes returns the ids that each of the servers in effect may serve. A server that a flag or a variable picks from
// a file's list keeps the scope that it has there. Any other that they name serves every id, as a mirror must.
func (l *layers) scopes() []extension.Scope {
	entries, from := l.serverEntries()
	if from.file != nil || len(entries) == 0 {
		return scopesOf(entries)
	}
	for _, f := range l.files {
		listed := f.allServers()
		if i := slices.IndexFunc(listed, func(other serverEntry) bool { return sameServer(other.url, entries[0].url) }); i >= 0 {
			return scopesOf(listed)[i : i+1]
		}
	}
	return scopesOf(entries)
}

// scopesOf returns the scope of each server of one list.
func scopesOf(entries []serverEntry) []extension.Scope {
	var reserved extension.IDPatterns
	for _, entry := range entries {
		reserved = append(reserved, entry.ids...)
	}
	scopes := make([]extension.Scope, len(entries))
	for i, entry := range entries {
		scopes[i] = extension.Scope{Only: entry.ids, Reserved: reserved}
	}
	return scopes
}

// Registries returns the servers in effect as the policy knows them. Unlike Servers, it reads no token and cannot fail.
func (s *Settings) Registries() []policy.Registry {
	entries, _ := s.layers.serverEntries()
	var registries []policy.Registry
	for i, scope := range s.layers.scopes() {
		// A mistyped address fails the commands that use it.
		if address, err := source.ParseAddress(entries[i].url, "", ""); err == nil {
			registries = append(registries, policy.Registry{Label: address.Label, Scope: scope})
		}
	}
	return registries
}
