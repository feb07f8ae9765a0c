package extension

import (
	"reflect"
	"slices"
	"testing"
)

func TestHeldTo(t *testing.T) {
	const manifest = `{"Id":"a","Name":"a","Version":"1.0.0","MinHostVersion":"2","MaxHostVersion":"6.0","SupportedPlatforms":3,"IsPreRelease":true,
		"Dependencies":["core@>=1, <3"],"CustomProperties":{"ext.arch":"amd64,arm64","entry":"a.dll"}}`
	signed, err := ParseManifest([]byte(manifest))
	if err != nil || len(signed.Flaws) > 0 {
		t.Fatal(err, signed)
	}
	for name, c := range map[string]struct {
		edit func(*Release)
		want string
	}{
		"honest":          {func(*Release) {}, ""},
		"stricter":        {func(r *Release) { r.MinHost, r.MaxHost, r.Platforms, r.Arch = "3.0", "5.0", Linux, []string{"arm64"} }, ""},
		"own property":    {func(r *Release) { r.Properties = append(r.Properties, Property{"team", "x"}) }, ""},
		"lower minimum":   {func(r *Release) { r.MinHost = "1.9" }, "host versions"},
		"no minimum":      {func(r *Release) { r.MinHost = "" }, "host versions"},
		"higher maximum":  {func(r *Release) { r.MaxHost = "6" }, "host versions"},
		"another system":  {func(r *Release) { r.Platforms = AllPlatforms }, "platforms"},
		"any arch":        {func(r *Release) { r.Arch = nil }, "platforms"},
		"stable":          {func(r *Release) { r.PreRelease = false }, "pre-release status"},
		"renamed":         {func(r *Release) { r.Name = "b" }, "name"},
		"no dependencies": {func(r *Release) { r.Requires = nil }, "dependencies"},
		"wider range":     {func(r *Release) { r.Requires = []Requirement{{ID: "core"}} }, "dependencies"},
		"other value":     {func(r *Release) { r.Properties = []Property{{"Entry", "b.dll"}} }, "properties"},
		"added keep":      {func(r *Release) { r.Properties = append(r.Properties, Property{KeepProperty, "**"}) }, "properties"},
	} {
		// A listing is the manifest after it has been written and read again.
		text, _ := signed.MarshalJSON()
		listed, err := ParseManifest(text)
		if err != nil {
			t.Fatal(err)
		}
		c.edit(&listed.Release)
		held, differences := listed.HeldTo(signed)
		if c.want == "" && (differences != nil || !reflect.DeepEqual(*held, listed.Release)) {
			t.Errorf("%s: changed to %+v for %v", name, held, differences)
		}
		if c.want != "" && !slices.Equal(differences, []string{c.want}) {
			t.Errorf("%s: differs in %v", name, differences)
		}
		if _, left := held.HeldTo(signed); left != nil {
			t.Errorf("%s: still differs in %v", name, left)
		}
	}
}
