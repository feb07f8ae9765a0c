package loadplan

import (
	"path/filepath"
	"slices"
	"strings"

	"ext/internal/base/disk"
	"ext/internal/base/jsondoc"
)

const satelliteSuffix = ".resources.dll"

func isSatellite(path string) bool { return strings.HasSuffix(strings.ToLower(path), satelliteSuffix) }

// cultureFallbacks returns a culture and its parents, in lower case: ja-jp, ja.
func cultureFallbacks(culture string) []string {
	var chain []string
	for name := strings.ToLower(strings.ReplaceAll(culture, "_", "-")); name != ""; {
		chain = append(chain, name)
		// The parent of a Chinese region is its script, not the language.
		switch name {
		case "zh-cn", "zh-sg":
			name = "zh-hans"
		case "zh-tw", "zh-hk", "zh-mo":
			name = "zh-hant"
		default:
			name = name[:max(strings.LastIndexByte(name, '-'), 0)]
		}
	}
	return chain
}

// resourcesOf returns the best satellite of each library. That of a shared library, or of the host's, lies beside the winning copy.
func (p *planner) resourcesOf(own []string, managed []Library) []Library {
	foreign := map[string]bool{}
	for _, library := range managed {
		foreign[key(library.Name+satelliteSuffix)] = library.From != FromExtension
	}
	var resources []Library
	add := func(path string, from Origin) {
		name := filepath.Base(path)
		if path == "" || slices.ContainsFunc(resources, func(l Library) bool { return strings.EqualFold(l.Name, name) }) {
			return
		}
		resource := Library{Name: name, Kind: Resource, Path: path, From: from, Reason: "for " + filepath.Base(filepath.Dir(path))}
		if file, _ := p.open(path); file != nil {
			resource.Version = jsondoc.OrNull(file.Version.String())
		}
		if from != FromExtension {
			resource.Reason += ", beside the winning copy"
		}
		resources = append(resources, resource)
	}
	for _, culture := range cultureFallbacks(p.Culture) {
		for _, path := range own {
			if strings.EqualFold(filepath.Base(filepath.Dir(path)), culture) && !foreign[key(filepath.Base(path))] {
				add(path, FromExtension)
			}
		}
		for _, library := range managed {
			if library.From != FromExtension {
				add(disk.FindInAnyCase(disk.FindInAnyCase(filepath.Dir(library.Path), culture), library.Name+satelliteSuffix), library.From)
			}
		}
	}
	return resources
}
