package extension

import (
	"errors"
	"strconv"
	"strings"

	"github.com/tidwall/gjson"

	"ext/internal/base/jsondoc"
)

// SetPlatform returns a package's manifest with its operating systems replaced, and also its architecture unless arch is empty.
// Every other value stays as it was.
func SetPlatform(manifest []byte, systems Platforms, arch string) ([]byte, error) {
	doc, err := jsondoc.ParseObject(manifest)
	if err != nil {
		return nil, err
	}
	changed := []member{{"SupportedPlatforms", strconv.Itoa(int(systems))}}
	if arch != "" {
		// The properties are an object, or a string that holds one.
		properties := jsondoc.Field(doc, "CustomProperties")
		if text := strings.TrimSpace(jsondoc.Text(properties)); text != "" {
			if properties, err = jsondoc.ParseObject([]byte(text)); err != nil {
				return nil, errors.New("its CustomProperties is not a JSON object, so it cannot hold " + archProperty)
			}
		} else if !properties.IsObject() {
			properties = gjson.Parse("{}")
		}
		added := gjson.Parse(encodeObject([]member{{archProperty, quote(arch)}}))
		changed = append(changed, member{"CustomProperties", quote(encodeObject(membersOf(properties, added)))})
	}
	return indent(membersOf(doc, gjson.Parse(encodeObject(changed))))
}

// PlatformNames lists the platforms that a release runs on, as --platform spells them: linux, or linux/arm64.
func (r *Release) PlatformNames() []string {
	if len(r.Arch) == 0 {
		return r.Platforms.Names()
	}
	var names []string
	for _, system := range r.Platforms.Names() {
		for _, arch := range r.Arch {
			names = append(names, system+"/"+arch)
		}
	}
	return names
}
