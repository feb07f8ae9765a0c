package extension

import (
	"bytes"
	"cmp"
	"encoding/json"
	"strconv"
	"strings"
	"time"
)

// member is a key of a JSON object and its value, already encoded.
type member struct{ key, raw string }

// null is written for an absent value, as the GeneralUpdate client does.
const null = "null"

// MarshalJSON encodes the release as a registry lists it, using only what the GeneralUpdate client can read.
func (r *Release) MarshalJSON() ([]byte, error) {
	return []byte(encodeObject(r.wireMembers())), nil
}

// QueryJSON encodes the release for a server's response to a query. It adds the key IsCompatible, which says whether the
// release fits the host that asked.
func (r *Release) QueryJSON(compatible bool) json.RawMessage {
	return json.RawMessage(encodeObject(append(r.wireMembers(), member{"IsCompatible", strconv.FormatBool(compatible)})))
}

// wireMembers returns the keys as a registry sends them: lists are arrays, and the properties an object.
func (r *Release) wireMembers() []member {
	return r.members(!r.Withdrawn, encodeList(r.Categories), encodeList(r.dependencyIDs()), encodeObject(r.propertyMembers()))
}

// diskMembers returns the keys as an installed manifest holds them: lists and properties are strings.
func (r *Release) diskMembers() []member {
	properties := null
	if members := r.propertyMembers(); len(members) > 0 {
		properties = quote(encodeObject(members))
	}
	return r.members(!r.Disabled, quoteOrNull(strings.Join(r.Categories, ",")), quoteOrNull(strings.Join(r.dependencyIDs(), ",")), properties)
}

// members returns the 21 keys of GeneralUpdate's format. The arguments are the values that a registry and an installed
// manifest encode differently.
func (r *Release) members(status bool, categories, dependencies, properties string) []member {
	return []member{
		{"Id", quote(r.ID)},
		{"Name", quote(cmp.Or(r.Name, r.ID))},
		{"DisplayName", quoteOrNull(r.DisplayName)},
		{"Version", quote(r.Version.String())},
		{"FileSize", strconv.FormatInt(r.FileSize, 10)},
		{"UploadTime", encodeTime(r.UploadTime)},
		{"Status", strconv.FormatBool(status)},
		{"Description", quoteOrNull(r.Description)},
		{"Format", quote(cmp.Or(r.Format, ".zip"))},
		{"Hash", quoteOrNull(r.Hash)},
		{"Publisher", quoteOrNull(r.Publisher)},
		{"License", quoteOrNull(r.License)},
		{"Categories", categories},
		{"SupportedPlatforms", strconv.Itoa(int(r.Platforms))},
		{"MinHostVersion", quoteOrNull(longMin(r.MinHost))},
		{"MaxHostVersion", quoteOrNull(longMax(r.MaxHost))},
		{"ReleaseDate", encodeTime(r.ReleaseDate)},
		{"Dependencies", dependencies},
		{"IsPreRelease", strconv.FormatBool(r.IsPreRelease())},
		{"DownloadUrl", quoteOrNull(r.DownloadURL)},
		{"CustomProperties", properties},
	}
}

// dependencyIDs returns each required id once. GeneralUpdate's Dependencies has no ranges, so those go into ext.requires.
func (r *Release) dependencyIDs() []string {
	var ids []string
	seen := map[string]bool{}
	for _, requirement := range r.Requires {
		if !seen[requirement.ID] {
			ids, seen[requirement.ID] = append(ids, requirement.ID), true
		}
	}
	return ids
}

// propertyMembers returns the CustomProperties to write: first the publisher's own, and then one for each field that
// GeneralUpdate has no key for.
func (r *Release) propertyMembers() []member {
	var members []member
	add := func(key, value string, present bool) {
		if present {
			members = append(members, member{key, quote(value)})
		}
	}
	for _, property := range r.Properties {
		add(property.Key, property.Value, true)
	}
	var ranged []string
	for _, requirement := range r.Requires {
		if !requirement.Range.IsAny() {
			// A comma within a range means the same as a space, and would be read as the end of the requirement.
			ranged = append(ranged, strings.ReplaceAll(strings.ReplaceAll(requirement.String(), ", ", " "), ",", " "))
		}
	}
	add(requiresProperty, strings.Join(ranged, "; "), len(ranged) > 0)
	add(archProperty, strings.Join(r.Arch, ","), len(r.Arch) > 0)
	add(frameworksProperty, strings.Join(r.Frameworks, ","), len(r.Frameworks) > 0)
	add(librariesProperty, "private", r.PrivateLibraries)
	add(compatProperty, r.Compat.String(), r.HasCompatScheme())
	add(enabledProperty, "false", r.StartsDisabled)
	add(reasonProperty, r.WithdrawnReason, r.Withdrawn && r.WithdrawnReason != "")
	add(flagsProperty, r.Flags.String(), r.Flags != 0)
	add(loadDirProperty, r.LoadDir, r.LoadDir != "")
	add(signatureProperty, storedSignature(r.Signature), r.Signature != "")
	return members
}

// encodeObject returns the JSON object of the members. It keeps their order, which encoding a map would not.
func encodeObject(members []member) string {
	size := len("{}")
	for _, m := range members {
		size += len(m.key) + len(m.raw) + len(`"":,`)
	}
	var object strings.Builder
	object.Grow(size)
	object.WriteByte('{')
	for i, m := range members {
		if i > 0 {
			object.WriteByte(',')
		}
		object.WriteString(quote(m.key))
		object.WriteByte(':')
		object.WriteString(m.raw)
	}
	object.WriteByte('}')
	return object.String()
}

func encodeList(items []string) string {
	quoted := make([]string, len(items))
	for i, item := range items {
		quoted[i] = quote(item)
	}
	return "[" + strings.Join(quoted, ",") + "]"
}

// encodeTime writes UTC with at most the seven decimals of .NET's DateTime.
func encodeTime(t time.Time) string {
	if t.IsZero() {
		return null
	}
	return quote(t.UTC().Format("2006-01-02T15:04:05.9999999Z"))
}

func quoteOrNull(text string) string {
	if text == "" {
		return null
	}
	return quote(text)
}

// quote returns a JSON string. Plain ASCII, the usual case, needs no encoder.
func quote(text string) string {
	if !strings.ContainsFunc(text, func(r rune) bool { return r < ' ' || r > '~' || r == '"' || r == '\\' }) {
		return `"` + text + `"`
	}
	var out bytes.Buffer
	encoder := json.NewEncoder(&out)
	encoder.SetEscapeHTML(false)
	_ = encoder.Encode(text) // a string always encodes
	return strings.TrimSuffix(out.String(), "\n")
}
