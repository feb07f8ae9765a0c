package nuget

import (
	"cmp"
	"strings"

	"ext/internal/base/jsondoc"
	"ext/internal/extension"
)

// readNotices reads the vulnerabilities and the deprecation of a catalog entry.
func readNotices(entry jsondoc.Value) (notices extension.Notices) {
	fields := jsondoc.Fields(entry, "vulnerabilities", "deprecation")
	for _, vulnerability := range fields[0].Array() {
		notices.Advisories = append(notices.Advisories, extension.Advisory{
			URL:      jsondoc.Text(jsondoc.Field(vulnerability, "advisoryUrl")),
			Severity: severityName(jsondoc.Text(jsondoc.Field(vulnerability, "severity"))),
		})
	}
	if deprecation := fields[1]; deprecation.IsObject() {
		reasons := strings.Join(readTexts(jsondoc.Field(deprecation, "reasons")), ", ")
		alternate := jsondoc.Field(deprecation, "alternatePackage")
		successor := jsondoc.Text(jsondoc.Field(alternate, "id"))
		if versions := jsondoc.Text(jsondoc.Field(alternate, "range")); successor != "" && versions != "" && versions != "*" {
			successor += " " + versions
		}
		notices.Deprecation = &extension.Deprecation{
			Reason: extension.ShortReason(cmp.Or(jsondoc.Text(jsondoc.Field(deprecation, "message")), reasons)), Successor: successor,
		}
	}
	return notices
}

// severityName returns the word for the number by which a feed rates a vulnerability, or "" for an unknown one.
func severityName(number string) string {
	return map[string]string{"0": "low", "1": "moderate", "2": "high", "3": "critical"}[number]
}
