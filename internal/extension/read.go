package extension

import (
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"strconv"
	"strings"
	"time"

	"ext/internal/base/jsondoc"
	"ext/internal/base/quantity"
	"ext/internal/base/textfile"
)

// The CustomProperties that carry what GeneralUpdate has no field for.
const (
	requiresProperty  = "ext.requires"
	archProperty      = "ext.arch"
	signatureProperty = "ext.signature"
	compatProperty    = "ext.compat"
	enabledProperty   = "ext.defaultEnabled"
	versionProperty   = "ext.version"
	loadDirProperty   = "ext.loadDir"
	reasonProperty    = "ext.withdrawn"

	frameworksProperty = "ext.frameworks"
	librariesProperty  = "ext.libraries"
)

// Manifest holds the values that were read from a manifest.json. Call Release.Complete to fill
// in a missing id, name or version.
type Manifest struct {
	Release
	// Flaws are the values that could not be read. An unreadable version keeps its spelling and orders as 0.0.0.
	Flaws []error
}

// ParseManifest reads a manifest leniently, and lists the values that it cannot read in Flaws.
// It fails only if the data is not a JSON object.
func ParseManifest(data []byte) (*Manifest, error) {
	doc, err := jsondoc.ParseObject(data)
	if err != nil {
		return nil, err
	}
	return readObject(doc), nil
}

// ParseRelease reads one release of a registry's listing. It fails if the release has neither an id nor a name, or has a
// value that cannot be read.
func ParseRelease(value jsondoc.Value) (*Release, error) {
	if !value.IsObject() {
		return nil, errors.New("a release is not a JSON object")
	}
	read := readObject(value)
	read.Complete("", Version{})
	// In a registry, "Status: false" means withdrawn.
	read.Withdrawn, read.Disabled = read.Disabled, false
	if read.ID == "" {
		return nil, errors.New("a release has neither Id nor Name")
	}
	if len(read.Flaws) > 0 {
		return nil, fmt.Errorf("%s: %w", read.ID, read.Flaws[0])
	}
	return &read.Release, nil
}

// UnmarshalJSON reads a release in a registry's format. It fails if the release has neither an
// id nor a name, or has a value that cannot be read.
func (r *Release) UnmarshalJSON(data []byte) error {
	doc, err := jsondoc.Parse(data)
	if err != nil {
		return err
	}
	parsed, err := ParseRelease(doc)
	if err == nil {
		*r = *parsed
	}
	return err
}

// readObject reads a manifest or a listed release. CustomProperties are read last, wherever they stand, because some override a field.
func readObject(object jsondoc.Value) *Manifest {
	m := &Manifest{Release: Release{Platforms: AllPlatforms}}
	var properties jsondoc.Value
	for key, value := range object.ForEach {
		if jsondoc.IsNull(value) {
			continue
		}
		if strings.EqualFold(key.Str, "CustomProperties") {
			properties = value
		} else if err := m.readField(key.Str, value); err != nil {
			m.Flaws = append(m.Flaws, fmt.Errorf("%s: %w", key.Str, err))
		}
	}
	m.readProperties(properties)
	m.Requires = withoutRepeats(m.Requires)
	if m.Format == NuGetSuffix {
		m.Version = m.Version.IgnoringCase()
	}
	return m
}

// readField reads one of GeneralUpdate's keys, in any case. It ignores other keys.
func (m *Manifest) readField(key string, value jsondoc.Value) (err error) {
	text := strings.TrimSpace(jsondoc.Text(value))
	var buffer [len("supportedplatforms")]byte
	switch string(lowerASCII(buffer[:0], key)) {
	case "id":
		m.ID = text
	case "name":
		m.Name = text
	case "displayname":
		m.DisplayName = jsondoc.Text(value)
	case "version":
		m.Version, err = readVersion(value)
	case "description":
		m.Description = jsondoc.Text(value)
	case "publisher":
		m.Publisher = text
	case "license":
		m.License = text
	case "categories":
		m.Categories = readList(value)
	case "uploadtime":
		m.UploadTime = ParseTime(text)
	case "releasedate":
		m.ReleaseDate = ParseTime(text)
	case "status":
		m.Disabled = strings.EqualFold(text, "false") || text == "0"
	case "isprerelease":
		m.PreRelease = strings.EqualFold(text, "true") || text == "1"
	case "supportedplatforms":
		m.Platforms, err = readPlatforms(value)
	case "minhostversion":
		m.MinHost = text
	case "maxhostversion":
		m.MaxHost = shortMax(text)
	case "dependencies":
		err = m.readRequirements(value)
	case "format":
		m.Format = readFormat(text)
	case "filesize":
		m.FileSize = max(value.Int(), 0)
	case "hash":
		m.Hash = NormalizeHash(value.String())
	case "downloadurl":
		m.DownloadURL = text
	}
	return err
}

// lowerASCII appends a key to buffer in lower case. Unlike strings.ToLower it does not
// allocate, which counts when thousands of manifests are read.
func lowerASCII(buffer []byte, key string) []byte {
	for _, c := range []byte(key) {
		if 'A' <= c && c <= 'Z' {
			c += 'a' - 'A'
		}
		buffer = append(buffer, c)
	}
	return buffer
}

// readVersion reads a version. If that fails, the result still has the spelling, so that messages can show it.
func readVersion(value jsondoc.Value) (Version, error) {
	text := strings.TrimSpace(jsondoc.Text(value))
	if value.IsObject() || value.IsArray() {
		return Version{}, notAVersion(value.Raw)
	}
	if text == "" {
		return Version{}, nil
	}
	version, err := ParseVersion(text)
	if err != nil {
		return Version{text: text}, err
	}
	return version, nil
}

// readFormat returns a package's format as a lower-case suffix with its dot, such as .zip.
func readFormat(text string) string {
	if text == "" || text[0] == '.' {
		return strings.ToLower(text)
	}
	return "." + strings.ToLower(text)
}

// readList reads a list from a JSON array or a comma-separated string, and leaves out empty items.
func readList(value jsondoc.Value) []string {
	var items []string
	for _, element := range value.Array() {
		for item := range strings.SplitSeq(jsondoc.Text(element), ",") {
			item = strings.TrimSpace(item)
			if item != "" {
				items = append(items, item)
			}
		}
	}
	return items
}

// readPlatforms reads SupportedPlatforms from flag values or names. An empty list means every platform.
func readPlatforms(value jsondoc.Value) (Platforms, error) {
	// Nearly every release says 7, and this spares a large index the parsing.
	if value.Raw == "7" {
		return AllPlatforms, nil
	}
	names := readList(value)
	if len(names) == 0 && !value.IsObject() {
		return AllPlatforms, nil
	}
	return ParsePlatforms(strings.Join(names, ","))
}

// readRequirements adds dependencies to the manifest. They may be written as one string, a list of strings, a list of {id,
// version} objects, or an object that maps ids to ranges.
func (m *Manifest) readRequirements(value jsondoc.Value) error {
	if len(value.Raw) > textfile.MaxSize {
		return fmt.Errorf("the list is %w of %s", textfile.ErrTooLarge, quantity.Limit(textfile.MaxSize))
	}
	var flaws []error
	add := func(requirement Requirement, err error) {
		flaws = append(flaws, err)
		if requirement.ID != "" {
			m.Requires = append(m.Requires, requirement)
		}
	}
	if value.IsObject() {
		for id, versions := range value.ForEach {
			add(newRequirement(id.Str, rangeText(versions)))
		}
		return errors.Join(flaws...)
	}
	var texts []string
	for _, element := range value.Array() {
		if element.IsObject() {
			add(newRequirement(jsondoc.Text(jsondoc.Field(element, "id")), rangeText(element)))
		} else {
			texts = append(texts, jsondoc.Text(element))
		}
	}
	for _, text := range splitRequirements(strings.Join(texts, ",")) {
		add(ParseRequirement(text))
	}
	return errors.Join(flaws...)
}

// rangeText returns the range of a dependency, which is either the value itself or its version field.
func rangeText(value jsondoc.Value) string {
	if value.IsObject() {
		value = jsondoc.Field(value, "version")
	}
	return jsondoc.Text(value)
}

// readProperties reads CustomProperties. A registry sends them as an object, and an installed
// manifest holds them as a string of JSON.
func (m *Manifest) readProperties(properties jsondoc.Value) {
	if text := jsondoc.Text(properties); text != "" {
		// GeneralUpdate stores any string here; one that is no JSON holds no properties.
		properties, _ = jsondoc.Parse([]byte(text))
	}
	if !properties.IsObject() {
		return
	}
	for key, value := range properties.ForEach {
		if err := m.readProperty(key.Str, value); err != nil {
			m.Flaws = append(m.Flaws, fmt.Errorf("%s: %w", key.Str, err))
		}
	}
}

// readProperty puts one of ext's own properties into its field, and any other into Properties.
func (m *Manifest) readProperty(key string, value jsondoc.Value) (err error) {
	switch strings.ToLower(key) {
	case requiresProperty:
		err = m.readRequirements(value)
	case archProperty:
		for _, arch := range readList(value) {
			m.Arch = append(m.Arch, NormalizeArch(arch))
		}
		slices.Sort(m.Arch)
		m.Arch = slices.Compact(m.Arch)
		if slices.Contains(m.Arch, "any") {
			m.Arch = nil
		}
	case signatureProperty:
		m.Signature = readSignature(jsondoc.Text(value))
	case reasonProperty:
		m.WithdrawnReason = ShortReason(jsondoc.Text(value))
	case compatProperty:
		m.Scheme = CompatScheme
		m.Compat, err = readVersion(value)
	case strings.ToLower(enabledProperty):
		m.StartsDisabled = strings.EqualFold(jsondoc.Text(value), "false")
	case frameworksProperty:
		m.Frameworks = readList(value)
	case librariesProperty:
		m.PrivateLibraries = strings.EqualFold(jsondoc.Text(value), "private")
	case flagsProperty:
		m.Flags = ParseFlags(jsondoc.Text(value))
	case strings.ToLower(loadDirProperty):
		if dir := jsondoc.Text(value); fs.ValidPath(dir) && dir != "." && !strings.ContainsAny(dir, `\:`) {
			m.LoadDir = dir
		} else {
			err = fmt.Errorf("%q is not a folder inside the extension's folder", dir)
		}
	case versionProperty:
		m.Version, err = readVersion(value)
	default:
		text := jsondoc.Text(value)
		if value.IsObject() || value.IsArray() {
			text = value.Raw
		}
		m.Properties = append(m.Properties, Property{key, text})
	}
	return err
}

// ParseTime reads a date with or without a time and a zone. It returns the zero time for
// anything else, and for spellings such as 01/02/2026 that mean different days in different places.
func ParseTime(text string) time.Time {
	// Older .NET serializers write /Date(milliseconds+zone)/.
	if digits, ok := strings.CutPrefix(text, "/Date("); ok {
		if end := strings.IndexAny(digits, "+-)"); end > 0 {
			if millis, err := strconv.ParseInt(digits[:end], 10, 64); err == nil {
				return storable(time.UnixMilli(millis))
			}
		}
	}
	for _, layout := range []string{
		time.RFC3339, "2006-01-02T15:04:05", "2006-01-02T15:04:05Z0700", "2006-01-02T15:04", "2006-01-02T15:04Z07:00",
		"2006-01-02 15:04:05Z07:00", "2006-01-02 15:04:05 Z07:00", "2006-1-2 15:04:05", "2006-1-2 15:04", "2006-1-2",
		"2006/1/2 15:04:05", "2006/1/2", time.RFC1123, time.RFC1123Z,
	} {
		if parsed, err := time.Parse(layout, text); err == nil {
			return storable(parsed)
		}
	}
	return time.Time{}
}

// storable returns a time in UTC, or the zero time if .NET's DateTime cannot hold it.
func storable(t time.Time) time.Time {
	t = t.UTC()
	if t.Year() < 1 || t.Year() > 9999 {
		return time.Time{}
	}
	return t
}
