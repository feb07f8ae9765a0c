package nuget

import (
	"cmp"
	"errors"
	"fmt"
	"net/url"
	"strings"
	"unicode"

	"ext/internal/base/jsondoc"
	"ext/internal/extension"
	"ext/internal/format/nuget"
)

// unlistedYear is the year of publication by which older feeds mark a version as unlisted.
const unlistedYear = 1900

// entry is what a feed says of one version. The cache stores it as JSON.
type entry struct {
	ID          string   `json:"id"`
	Version     string   `json:"version"`
	Title       string   `json:"title,omitempty"`
	Description string   `json:"description,omitempty"`
	Authors     string   `json:"authors,omitempty"`
	License     string   `json:"license,omitempty"`
	Tags        []string `json:"tags,omitempty"`
	Published   string   `json:"published,omitempty"`
	Unlisted    bool     `json:"unlisted,omitempty"`
	// Content is the package's absolute address, or "".
	Content string            `json:"content,omitempty"`
	Groups  []group           `json:"groups,omitempty"`
	Notices extension.Notices `json:"notices,omitzero"`
}

// group is the dependencies for one target framework.
type group struct {
	Framework string       `json:"framework,omitempty"`
	Needs     []dependency `json:"needs,omitempty"`
}

type dependency struct {
	ID    string `json:"id"`
	Range string `json:"range,omitempty"`
}

// readEntry reads a catalog entry or a search result, which have the same keys.
func readEntry(value jsondoc.Value) entry {
	text := func(key string) string { return strings.TrimSpace(jsondoc.Text(jsondoc.Field(value, key))) }
	e := entry{
		ID: text("id"), Version: text("version"), Title: text("title"), Published: text("published"),
		Description: cmp.Or(text("description"), text("summary")), License: cmp.Or(text("licenseExpression"), text("licenseUrl")),
		Authors: strings.Join(readTexts(jsondoc.Field(value, "authors")), ", "),
		Tags: strings.FieldsFunc(strings.Join(readTexts(jsondoc.Field(value, "tags")), " "), func(r rune) bool {
			return r == ',' || r == ';' || unicode.IsSpace(r)
		}),
		Unlisted: strings.EqualFold(text("listed"), "false"), Notices: readNotices(value),
	}
	if extension.ParseTime(e.Published).Year() == unlistedYear {
		e.Published, e.Unlisted = "", !strings.EqualFold(text("listed"), "true")
	}
	for _, listed := range jsondoc.Field(value, "dependencyGroups").Array() {
		g := group{Framework: jsondoc.Text(jsondoc.Field(listed, "targetFramework"))}
		for _, need := range jsondoc.Field(listed, "dependencies").Array() {
			g.Needs = append(g.Needs, dependency{jsondoc.Text(jsondoc.Field(need, "id")), jsondoc.Text(jsondoc.Field(need, "range"))})
		}
		e.Groups = append(e.Groups, g)
	}
	return e
}

// readTexts returns the strings in a value that is either one string or a list of them, since feeds differ in that.
func readTexts(value jsondoc.Value) []string {
	var texts []string
	for _, item := range value.Array() {
		if text := strings.TrimSpace(jsondoc.Text(item)); text != "" {
			texts = append(texts, text)
		}
	}
	return texts
}

// readLeaves reads the versions on a page of a registration. base is the address of the document that holds them.
// A version that cannot be read is skipped with a warning, but a page with nothing else is an error, not an unknown id.
func (f *feed) readLeaves(id string, leaves []jsondoc.Value, base *url.URL) ([]entry, error) {
	var entries []entry
	var faults []error
	for _, leaf := range leaves {
		if e, err := f.readLeaf(id, leaf, base); err == nil {
			entries = append(entries, e)
		} else {
			faults = append(faults, err)
		}
	}
	if len(entries) == 0 && len(faults) > 0 {
		return nil, f.unusable(base, faults[0])
	}
	for _, fault := range faults {
		f.warn("skipped a version of %s: %v", id, fault)
	}
	return entries, nil
}

func (f *feed) readLeaf(id string, leaf jsondoc.Value, base *url.URL) (entry, error) {
	details := jsondoc.Field(leaf, "catalogEntry")
	if !details.IsObject() {
		return entry{}, errors.New("a version has no catalogEntry")
	}
	e := readEntry(details)
	if !strings.EqualFold(e.ID, id) {
		return e, fmt.Errorf("it lists %q among the versions of %s", e.ID, id)
	}
	if _, err := nuget.ParseVersion(e.Version); err != nil {
		return e, err
	}
	if content := cmp.Or(jsondoc.Text(jsondoc.Field(leaf, "packageContent")), jsondoc.Text(jsondoc.Field(details, "packageContent"))); content != "" {
		address, err := f.resolve(base, content)
		if err != nil {
			return e, err
		}
		e.Content = address.String()
	}
	return e, nil
}

// release returns the entry as a release of the given id, or nil if its version cannot be read.
func (f *feed) release(id string, e entry) *extension.Release {
	version, err := nuget.ParseVersion(e.Version)
	if err != nil {
		return nil
	}
	return &extension.Release{
		ID: id, Name: id, Version: version, DisplayName: e.Title, Description: e.Description, Publisher: e.Authors, License: e.License,
		Categories: e.Tags, UploadTime: extension.ParseTime(e.Published), Withdrawn: e.Unlisted,
		Platforms: extension.AllPlatforms, Format: packageFormat, DownloadURL: e.Content, Source: f.Label,
		FromFeed: true, PrivateLibraries: true, LibraryGroups: libraryGroups(e.Groups), Notices: e.Notices,
	}
}

// libraryGroups converts the dependencies that a feed lists. It leaves out one that it cannot read,
// since the package has the last word on its dependencies anyway.
func libraryGroups(groups []group) []extension.LibraryGroup {
	var converted []extension.LibraryGroup
	for _, g := range groups {
		library := extension.LibraryGroup{Framework: g.Framework}
		for _, need := range g.Needs {
			if versions, err := nuget.ParseInterval(need.Range); err == nil && need.ID != "" {
				library.Needs = append(library.Needs, extension.Requirement{ID: need.ID, Range: versions})
			}
		}
		converted = append(converted, library)
	}
	return converted
}
