package extension

import (
	"cmp"
	"strings"

	"ext/internal/base/jsondoc"
)

// IsNextDesignManifest reports whether a manifest is for Next Design, which requires the keys main and lifecycle.
func IsNextDesignManifest(manifest []byte) bool {
	doc, err := jsondoc.ParseObject(manifest)
	return err == nil && isNextDesign(doc)
}

// Localize replaces each name and description of the form %Key% with its text from Next Design's locale files.
// English goes before Japanese, so that every machine gets the same result. A key that neither file has stays as it is.
// read returns a file that lies beside the manifest, or nil. It is called only if there is a key to look up.
func (r *Release) Localize(read func(name string) []byte) {
	var tables []jsondoc.Value
	for _, field := range []*string{&r.Name, &r.DisplayName, &r.Description, &r.Publisher} {
		if len(*field) <= len("%%") || !strings.HasPrefix(*field, "%") || !strings.HasSuffix(*field, "%") {
			continue
		}
		if tables == nil {
			tables = append(stringTables(read("locale.en.json")), stringTables(read("locale.ja.json"))...)
		}
		text := ""
		for _, table := range tables {
			text = cmp.Or(text, strings.TrimSpace(jsondoc.Text(jsondoc.Field(table, strings.Trim(*field, "%")))))
		}
		*field = cmp.Or(text, *field)
	}
}

// stringTables returns the tables of translations in a locale file. It also reads the misspelled key resouceStrings, because
// Next Design's own samples use it.
func stringTables(locale []byte) []jsondoc.Value {
	doc, _ := jsondoc.ParseObject(locale) // a file that cannot be read has no strings
	return jsondoc.Fields(doc, "resourceStrings", "resouceStrings")
}
