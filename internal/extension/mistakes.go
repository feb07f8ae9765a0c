package extension

import (
	"fmt"
	"slices"
	"strings"

	"github.com/tidwall/gjson"

	"ext/internal/base/jsondoc"
	"ext/internal/base/suggest"
)

// LikelyMistakes returns a warning for each part of a manifest that ext ignores although its author probably meant it to
// count, such as a misspelled key or a date that cannot be read.
func LikelyMistakes(manifest []byte) []string {
	doc, _ := jsondoc.ParseObject(manifest) // a text that is not a JSON object has no keys
	var known []string
	for _, m := range (&Release{}).diskMembers() {
		known = append(known, m.key)
	}
	var mistakes []string
	for _, own := range membersOf(doc) {
		value := gjson.Parse(own.raw)
		meant := meantKey(own.key, known)
		switch {
		case meant != "" && !jsondoc.Field(doc, meant).Exists():
			mistakes = append(mistakes, fmt.Sprintf("the key %q is ignored; did you mean %s?", own.key, meant))
		case meant != "" && suggest.IsTypo(own.key, meant):
			mistakes = append(mistakes, fmt.Sprintf("the key %q is ignored; did you mean to add it to %s?", own.key, meant))
		case containsFold(ownProperties(), own.key):
			mistakes = append(mistakes, fmt.Sprintf("the key %q is ignored here; move it into CustomProperties", own.key))
		case containsFold([]string{"ReleaseDate", "UploadTime"}, own.key) && isUnreadableDate(value):
			mistakes = append(mistakes, fmt.Sprintf("%s is ignored, since %s is not a date such as 2026-01-31 or 2026-01-31T12:00:00Z", own.key, own.raw))
		case strings.EqualFold(own.key, "CustomProperties"):
			mistakes = append(mistakes, misspelledProperties(value)...)
		}
	}
	return mistakes
}

// ownProperties lists the CustomProperties that an author may set for ext.
func ownProperties() []string {
	return []string{requiresProperty, archProperty, enabledProperty, KeepProperty}
}

// misspelledProperties returns a warning for each custom property that looks like a misspelling of one that ext reads.
func misspelledProperties(properties jsondoc.Value) []string {
	if properties.Type == gjson.String {
		properties, _ = jsondoc.ParseObject([]byte(properties.Str)) // any other text holds no properties
	}
	if !properties.IsObject() {
		return nil
	}
	var mistakes []string
	for _, property := range membersOf(properties) {
		meant := meantKey(property.key, ownProperties())
		if meant != "" && strings.HasPrefix(strings.ToLower(property.key), "ext") {
			mistakes = append(mistakes, fmt.Sprintf("the custom property %q is ignored; did you mean %s?", property.key, meant))
		}
	}
	return mistakes
}

// meantKey returns the known key that an unknown one is probably a misspelling of. It returns "" if there is none, since a
// host may define keys of its own.
func meantKey(key string, known []string) string {
	if containsFold(known, key) {
		return ""
	}
	letters := strings.NewReplacer("_", "", "-", "", " ", "", ".", "", "\u00a0", "")
	typed := strings.ToLower(letters.Replace(key))
	otherWords := map[string]string{
		"dependency": "Dependencies", "depends": "Dependencies", "dependson": "Dependencies", "category": "Categories",
		"platform": "SupportedPlatforms", "platforms": "SupportedPlatforms", "prerelease": "IsPreRelease",
		"minversion": "MinHostVersion", "minimumhostversion": "MinHostVersion", "maxversion": "MaxHostVersion", "maximumhostversion": "MaxHostVersion",
		"customproperty": "CustomProperties",
	}
	if meant := otherWords[typed]; slices.Contains(known, meant) {
		return meant
	}
	// An exact match comes first, because MinHostVersion and MaxHostVersion are near misses of each other.
	for _, matches := range []func(a, b string) bool{strings.EqualFold, suggest.IsTypo, suggest.IsNearMiss} {
		if i := slices.IndexFunc(known, func(name string) bool { return matches(typed, letters.Replace(name)) }); i >= 0 {
			return known[i]
		}
	}
	return ""
}

// isUnreadableDate reports whether a value is neither empty nor a date.
func isUnreadableDate(value jsondoc.Value) bool {
	text := strings.TrimSpace(jsondoc.Text(value))
	if text == "" {
		return value.IsObject() || value.IsArray()
	}
	_, err := ParseSince(text)
	return err != nil
}

func containsFold(names []string, name string) bool {
	return slices.ContainsFunc(names, func(other string) bool { return strings.EqualFold(other, name) })
}
