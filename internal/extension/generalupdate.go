package extension

import (
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/Masterminds/semver/v3"
	"github.com/tidwall/gjson"

	"ext/internal/base/jsondoc"
)

// The GeneralUpdate client unpacks a package as it is, and then reads every manifest.json with fixed types.
// One value of the wrong type makes it fail to load its whole catalog. This file knows which values it can read.

// UnreadableKeys returns the keys of a manifest whose values the GeneralUpdate client cannot read, as the manifest spells them.
func UnreadableKeys(manifest []byte) []string {
	doc, _ := jsondoc.ParseObject(manifest) // a text that is not a JSON object has no keys
	known := (&Release{}).diskMembers()
	var keys []string
	for _, own := range membersOf(doc) {
		if i := indexOfKey(known, own.key); i >= 0 && !generalUpdateReads(known[i].key, gjson.Parse(own.raw)) {
			keys = append(keys, own.key)
		}
	}
	return keys
}

// GeneralUpdateDepth is how deeply a manifest may nest. After one that is deeper, the GeneralUpdate client lists no extension.
const GeneralUpdateDepth = 64

// IsTooDeepForGeneralUpdate reports whether a manifest nests deeper than GeneralUpdateDepth.
func IsTooDeepForGeneralUpdate(manifest []byte) bool {
	doc, _ := jsondoc.ParseObject(manifest) // a text that is not a JSON object has no depth
	return nestsDeeper(doc, GeneralUpdateDepth)
}

func nestsDeeper(value jsondoc.Value, levels int) bool {
	if !value.IsObject() && !value.IsArray() {
		return false
	}
	if levels == 0 {
		return true
	}
	for _, inner := range value.ForEach {
		if nestsDeeper(inner, levels-1) {
			return true
		}
	}
	return false
}

// GeneralUpdateParses reports whether the GeneralUpdate client can read a bound on the host's version. It takes strict SemVer,
// or four numbers without a label, and each number must fit into 32 bits.
func GeneralUpdateParses(bound string) bool {
	bound = strings.TrimSpace(bound)
	if strict, err := semver.StrictNewVersion(bound); err == nil {
		return max(strict.Major(), strict.Minor(), strict.Patch()) <= math.MaxInt32
	}
	numbers := strings.Split(bound, ".")
	return len(numbers) == 4 && !slices.ContainsFunc(numbers, func(number string) bool {
		_, err := strconv.ParseUint(number, 10, 31)
		return err != nil
	})
}

// ForGeneralUpdate rewrites the values of a package's manifest that the GeneralUpdate client cannot read,
// without changing what they mean to ext. It returns nil if nothing needs to change, and for a Next Design
// manifest, whose host needs the values as they are.
func ForGeneralUpdate(manifest []byte) ([]byte, error) {
	doc, err := jsondoc.ParseObject(manifest)
	keys := UnreadableKeys(manifest)
	if err != nil || len(keys) == 0 || isNextDesign(doc) {
		return nil, err
	}
	read := readObject(doc)
	members, readable := membersOf(doc), read.diskMembers()
	for _, key := range keys {
		own := &members[indexOfKey(members, key)]
		if value := gjson.Parse(own.raw); strings.EqualFold(key, "CustomProperties") {
			// The author's own JSON is quoted, since reading it into a Release would turn its numbers into strings.
			own.raw = quote(value.Get("@ugly").Raw)
		} else {
			own.raw = readable[indexOfKey(readable, key)].raw
		}
	}
	if slices.ContainsFunc(keys, func(key string) bool { return strings.EqualFold(key, "Dependencies") }) {
		members = withRanges(members, &read.Release)
	}
	return indent(members)
}

// withRanges records the ranges of the dependencies in CustomProperties, because the client's Dependencies holds only ids.
func withRanges(members []member, release *Release) []member {
	properties := (&Release{Requires: release.Requires}).propertyMembers()
	if len(properties) == 0 {
		return members
	}
	at := indexOfKey(members, "CustomProperties")
	if at < 0 {
		return append(members, member{"CustomProperties", quote(encodeObject(properties))})
	}
	text := jsondoc.Text(gjson.Parse(members[at].raw))
	own, err := jsondoc.ParseObject([]byte(text))
	if err != nil && text != "" {
		// CustomProperties is the host's own text and cannot take a key, so the ranges stay with the ids.
		var specs []string
		for _, requirement := range release.Requires {
			specs = append(specs, strings.ReplaceAll(requirement.String(), ",", " "))
		}
		members[indexOfKey(members, "Dependencies")].raw = quote(strings.Join(specs, ","))
		return members
	}
	members[at].raw = quote(encodeObject(membersOf(own, gjson.Parse(encodeObject(properties)))))
	return members
}

// isNextDesign recognises a Next Design manifest by the two keys that its host requires.
func isNextDesign(doc jsondoc.Value) bool {
	return jsondoc.Field(doc, "main").Exists() && jsondoc.Field(doc, "lifecycle").Exists()
}

// generalUpdateReads reports whether the GeneralUpdate client can convert the value to the type that it has for the key.
// The rules are those of Newtonsoft.Json, which the client uses.
func generalUpdateReads(key string, value jsondoc.Value) bool {
	if value.IsObject() || value.IsArray() {
		return false
	}
	text := strings.ToLower(strings.TrimSpace(jsondoc.Text(value)))
	isBool := value.Type == gjson.Number || text == "true" || text == "false"
	_, notWhole := strconv.ParseInt(text, 10, 64)
	switch key {
	case "SupportedPlatforms":
		return notWhole == nil || isPlatformList(text)
	case "IsPreRelease":
		return isBool
	case "Status":
		return isBool || text == ""
	case "FileSize":
		return value.Type == gjson.Number || notWhole == nil || text == ""
	case "UploadTime", "ReleaseDate":
		return text == "" || (!ParseTime(strings.TrimSpace(jsondoc.Text(value))).IsZero() && !hasZoneName(text))
	}
	return true
}

// isPlatformList reports whether a lower-case text is a comma-separated list of the platform
// names that the GeneralUpdate client knows.
func isPlatformList(text string) bool {
	for name := range strings.SplitSeq(text, ",") {
		if !slices.Contains([]string{"none", "windows", "linux", "macos", "all"}, strings.TrimSpace(name)) {
			return false
		}
	}
	return true
}

// hasZoneName reports whether a date in lower case ends in a name such as CET. The only such name that .NET reads is GMT.
func hasZoneName(date string) bool {
	last := date[strings.LastIndexByte(date, ' ')+1:]
	return last != "gmt" && !strings.ContainsAny(last, "0123456789")
}
