package extension

import (
	"strings"

	"ext/internal/base/jsondoc"
)

// MainOf returns the path of the entry file that a manifest names as "main", with forward slashes. It returns "" if the
// manifest names none or cannot be read. The path comes from the package, and may lead outside its folder.
func MainOf(manifest []byte) string {
	doc, err := jsondoc.ParseObject(manifest)
	if err != nil {
		return ""
	}
	return strings.ReplaceAll(jsondoc.Text(jsondoc.Field(doc, "main")), `\`, "/")
}
