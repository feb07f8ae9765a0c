package config

import (
	"strings"

	"ext/internal/install/hook"
)

// Shown is a setting as `ext config` shows it, with any secret masked.
type Shown struct {
	Key    string `json:"key"`
	Value  string `json:"value"`
	Origin string `json:"origin"`
}

// Show lists every setting's value and where it came from.
func (s *Settings) Show() []Shown {
	l := s.layers
	var shown []Shown
	entries, from := l.serverEntries()
	for _, entry := range entries {
		shown = append(shown, Shown{"server", withIDs(shownAddress(entry.url), entry.ids), from.label})
	}
	for _, key := range l.keys {
		if key.Name != "server" || len(entries) == 0 {
			shown = append(shown, Shown{key.Name, s.shownValue(key), l.origin(key.Name).label})
		}
	}
	keys, from := l.trustedKeys()
	var names []string
	for _, entry := range keys {
		names = append(names, withIDs(entry.key, entry.ids))
	}
	shown = append(shown, Shown{keyTrustedKeys, strings.Join(names, ", "), from.label})
	var specs []string
	for _, spec := range s.Extensions {
		specs = append(specs, spec.String())
	}
	shown = append(shown, Shown{keyExtensions, strings.Join(specs, ", "), l.firstFile(func(f *file) bool { return f.extensions != nil }).label})
	shown = append(shown, Shown{keyPlatforms, s.Platforms.String(), l.firstFile(func(f *file) bool { return f.platforms != nil }).label})
	for _, f := range l.files {
		for _, rule := range f.keep {
			shown = append(shown, Shown{keyKeep, rule.String(), f.path})
		}
	}
	for _, event := range hook.Events() {
		if command, defined := s.Hooks[event]; defined {
			from := l.firstFile(func(f *file) bool { return f.hooks[event].Dir != "" })
			shown = append(shown, Shown{keyHooks + "." + event, command.Script + strings.Join(command.Args, " "), from.label})
		}
	}
	return shown
}

// shownValue returns the value that is in effect: paths are absolute, computed defaults are filled in, and the token is masked.
func (s *Settings) shownValue(key Key) string {
	text := s.layers.text(key.Name)
	switch {
	case key.Name == "token" && text != "":
		return "********"
	case key.Name == "catalog_dir":
		return s.Layout.CatalogDir
	case key.Name == "cache_dir":
		return s.CacheDir
	case key.Name == "host.framework":
		return s.Target.Framework.String()
	case key.Name == "platform":
		return s.Target.String()
	case key.Value == ValueDir || key.Value == ValueFile:
		return s.layers.path(key.Name)
	}
	return text
}
