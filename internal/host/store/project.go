package store

import (
	"cmp"
	"errors"
	"fmt"
	"strings"

	"ext/internal/base/disk"
	"ext/internal/base/failure"
	"ext/internal/base/jsondoc"
	"ext/internal/base/textfile"
	"ext/internal/extension"
)

// ReadProject returns, in the file's order, the extensions of a runtimeconfig.json or a project.json.
func ReadProject(path string) ([]Request, error) {
	doc, err := readObject(path, textfile.MaxSize)
	if disk.IsAbsent(err) {
		return nil, failure.NotFound.Errorf("the project file %s does not exist", path).WithHint("name a runtimeconfig.json or a project.json")
	}
	var requests []Request
	if err == nil {
		requests, err = projectRequests(doc)
	}
	if err != nil {
		return nil, failure.Usage.Errorf("%s: %w", path, err).
			WithHint(`a runtimeconfig.json lists them as {"runtimeOptions": {"extensions": {"Fabrikam.Ext": "1.0.0"}}}`)
	}
	return requests, nil
}

// projectRequests reads runtimeOptions.extensions, and the dependencies of type platform-extension, of all frameworks too.
func projectRequests(doc jsondoc.Value) ([]Request, error) {
	type entry struct{ id, facts jsondoc.Value }
	var entries []entry
	extensions := jsondoc.Field(jsondoc.Field(doc, "runtimeOptions"), "extensions")
	if !jsondoc.IsNull(extensions) && !extensions.IsObject() {
		return nil, errors.New("runtimeOptions.extensions is not an object")
	}
	for id, version := range extensions.ForEach {
		entries = append(entries, entry{id, version})
	}
	sections := []jsondoc.Value{doc}
	for _, framework := range jsondoc.Field(doc, "frameworks").ForEach {
		sections = append(sections, framework)
	}
	for _, section := range sections {
		for id, facts := range jsondoc.Field(section, "dependencies").ForEach {
			if strings.EqualFold(jsondoc.Field(facts, "type").Str, "platform-extension") {
				entries = append(entries, entry{id, facts})
			}
		}
	}
	var requests []Request
	seen := map[string]bool{}
	for _, e := range entries {
		if e.id.Str == "" {
			continue
		}
		text := cmp.Or(jsondoc.Text(e.facts), jsondoc.Text(jsondoc.Field(e.facts, "version")))
		version, err := extension.ParseVersion(withoutFloat(text))
		if err != nil {
			return nil, fmt.Errorf("the version of %s: %w", e.id.Str, err)
		}
		if request := (Request{e.id.Str, version}); !seen[request.String()] {
			requests, seen[request.String()] = append(requests, request), true
		}
	}
	return requests, nil
}

// withoutFloat reads 1.0.0-* and 1.0.* as their first release, from which patches roll forward anyway.
func withoutFloat(version string) string {
	if line, floats := strings.CutSuffix(version, ".*"); floats && strings.Count(line, ".") == 1 {
		return line + ".0"
	}
	return strings.TrimSuffix(version, "-*")
}
