package addin

import (
	"strings"

	"ext/internal/extension"
)

// A release has no fields for some of what a repository lists of an add-in, so that travels in its custom properties.
const (
	urlProperty       = "addin.url"
	copyrightProperty = "addin.copyright"
	// optionalProperty holds the dependencies of the optional modules, as "ID VERSION; ID VERSION".
	optionalProperty = "addin.optional"
	// headerPrefix is followed by the name of a child of <Header>, and for a translation by @ and its locale.
	headerPrefix = "addin.header."
)

func (p Property) sameKey(other Property) bool {
	return p.Name == other.Name && p.Locale == other.Locale
}

// releaseProperties returns the parts of the header that a release has no field for.
func (m *Manifest) releaseProperties() []extension.Property {
	var properties []extension.Property
	add := func(key, value string) {
		if value != "" {
			properties = append(properties, extension.Property{Key: key, Value: value})
		}
	}
	add(urlProperty, m.URL)
	add(copyrightProperty, m.Copyright)
	var optional []string
	for _, module := range m.Modules {
		for _, dependency := range module.Dependencies {
			optional = append(optional, strings.TrimSpace(fullID(m.Namespace, dependency.ID)+" "+dependency.Version))
		}
	}
	add(optionalProperty, strings.Join(optional, "; "))
	for _, property := range m.Properties {
		add(strings.TrimSuffix(headerPrefix+property.Name+"@"+property.Locale, "@"), property.Value)
	}
	return properties
}

// addProperties puts the values that a release carries as custom properties back into the fields of its entry in a repository
// index.
func (h *indexHeader) addProperties(properties []extension.Property) {
	for _, property := range properties {
		key, isHeader := strings.CutPrefix(property.Key, headerPrefix)
		switch {
		case isHeader:
			name, locale, _ := strings.Cut(key, "@")
			if name != sizeProperty {
				h.Properties = append(h.Properties, indexProperty{name, locale, property.Value})
			}
		case property.Key == urlProperty:
			h.URL = property.Value
		case property.Key == copyrightProperty:
			h.Copyright = property.Value
		case property.Key == optionalProperty:
			for dependency := range strings.SplitSeq(property.Value, ";") {
				id, version, _ := strings.Cut(strings.TrimSpace(dependency), " ")
				h.Optional = append(h.Optional, indexDependency{relativeID(h.Namespace, id), version})
			}
		}
	}
}
