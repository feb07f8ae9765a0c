package main

import (
	"maps"
	"net/url"
	"slices"
	"strings"

	cdx "github.com/CycloneDX/cyclonedx-go"

	"ext/internal/base/redact"
	"ext/internal/catalog"
	"ext/internal/deps"
	"ext/internal/extension"
)

// listCycloneDX prints a bill of materials of the entries and their private libraries. It has no time and no serial number,
// so that the same folder always gives the same file.
func (a *app) listCycloneDX(installed *catalog.Catalog, entries []*catalog.Entry) error {
	bill := billOfMaterials{components: []cdx.Component{}, needs: map[string][]string{}}
	graph := deps.NewGraph(catalog.ReleasesOf(entries))
	for _, entry := range entries {
		release, err := installed.WithLibraries(entry)
		if err != nil {
			return err
		}
		bill.addExtension(release, graph)
	}
	dependencies := []cdx.Dependency{}
	for _, ref := range slices.Sorted(maps.Keys(bill.needs)) {
		needs := emptyIfNil(slices.Compact(slices.Sorted(slices.Values(bill.needs[ref]))))
		dependencies = append(dependencies, cdx.Dependency{Ref: ref, Dependencies: &needs})
	}
	tools := []cdx.Component{{Type: cdx.ComponentTypeApplication, Name: "ext", Version: buildVersion()}}
	// Version 1.6 is the newest that the common scanners read. The document is the result with or without --json.
	a.ui.JSON = true
	return a.ui.SetStandardDocument(cdx.BOM{
		JSONSchema: "http://cyclonedx.org/schema/bom-1.6.schema.json", BOMFormat: cdx.BOMFormat, SpecVersion: cdx.SpecVersion1_6, Version: 1,
		Metadata: &cdx.Metadata{Tools: &cdx.ToolsChoice{Components: &tools}}, Components: &bill.components, Dependencies: &dependencies,
	})
}

// billOfMaterials collects components, and for the reference of each those that it depends on.
type billOfMaterials struct {
	components []cdx.Component
	needs      map[string][]string
}

// addExtension adds an extension and its libraries. It depends on all of them, since they are unpacked into its folder.
func (b *billOfMaterials) addExtension(release *extension.Release, graph *deps.Graph) {
	var needs []string
	for _, id := range graph.Needs(release.ID) {
		needs = append(needs, "extension/"+id)
	}
	libraries, refs := release.Libraries.Installed(), map[string]string{}
	for _, library := range libraries {
		// Two feeds may have different packages of one version.
		refs[strings.ToLower(library.ID)] = "library/" + library.ID + "/" + library.Hash
	}
	b.add("extension/"+release.ID, release, slices.AppendSeq(needs, maps.Values(refs)))
	for _, library := range libraries {
		var others []string
		for _, id := range library.Needs {
			if ref := refs[strings.ToLower(id)]; ref != "" {
				others = append(others, ref)
			}
		}
		b.add(refs[strings.ToLower(library.ID)], library.Release, others)
	}
}

// add adds a component, or only further dependencies if the bill has it already.
func (b *billOfMaterials) add(ref string, release *extension.Release, needs []string) {
	known, isKnown := b.needs[ref]
	b.needs[ref] = append(known, needs...)
	if isKnown {
		return
	}
	component := cdx.Component{
		BOMRef: ref, Type: cdx.ComponentTypeLibrary, Name: release.ID, Version: release.Version.String(),
		Publisher: release.Publisher, Description: release.Description,
	}
	if release.Format == extension.NuGetSuffix {
		component.PackageURL = "pkg:nuget/" + url.QueryEscape(release.ID) + "@" + url.QueryEscape(release.Version.Normalized())
	}
	if extension.ValidHash(release.Hash) {
		component.Hashes = &[]cdx.Hash{{Algorithm: cdx.HashAlgoSHA256, Value: release.Hash}}
	}
	if release.License != "" {
		component.Licenses = &cdx.Licenses{licenseOf(release.License)}
	}
	b.components = append(b.components, component)
}

// licenseOf returns a publisher's licence text in the field that suits it. A single word becomes a name and not an id,
// since an id that SPDX does not list would make the whole document invalid.
func licenseOf(text string) cdx.LicenseChoice {
	if slices.ContainsFunc(strings.Fields(text), func(word string) bool { return word == "OR" || word == "AND" || word == "WITH" }) {
		return cdx.LicenseChoice{Expression: text}
	}
	license := &cdx.License{Name: text}
	if address, err := url.Parse(text); err == nil && address.Host != "" {
		license.URL = redact.URL(address.String())
	}
	return cdx.LicenseChoice{License: license}
}
