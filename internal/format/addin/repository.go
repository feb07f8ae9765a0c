package addin

import (
	"cmp"
	"encoding/xml"
	"fmt"
	"net/url"
	"path"
	"strconv"
	"strings"

	"ext/internal/base/xmldoc"
	"ext/internal/extension"
)

const (
	maxIndexSize = 256 << 20
	sizeProperty = "DownloadSize"
)

// Repository is one .mrep index. Its links and its releases' DownloadURLs are escaped references, to be resolved against its own URL.
type Repository struct {
	Links    []string
	Releases []*extension.Release
	// Skipped has an error for each release that could not be read.
	Skipped []error

	// name and url describe the repository to people.
	name, url string
	// modified holds each link's LastModified, without which mautil does not follow it.
	modified map[string]string
}

// ParseRepository reads an index. Its errors have no kind, since that depends on where the index came from.
func ParseRepository(fileName string, data []byte) (*Repository, error) {
	root, err := xmldoc.ParseLarge(fileName, data, maxIndexSize)
	if err != nil {
		return nil, err
	}
	if root.Name != "Repository" {
		return nil, fmt.Errorf("%s:%d: the root element is <%s>, not <Repository>", fileName, root.Line, root.Name)
	}
	repository := &Repository{name: root.Child("Name").Text(), url: root.Child("Url").Text(), modified: map[string]string{}}
	for link := range root.All("Repository") {
		if target := link.Child("Url").Text(); target != "" {
			repository.Links = append(repository.Links, reference(target))
			repository.modified[reference(target)] = link.Child("LastModified").Text()
		}
	}
	for entry := range root.All("Addin") {
		if release, err := readRelease(Position{fileName, entry.Line}, entry); err != nil {
			repository.Skipped = append(repository.Skipped, err)
		} else {
			repository.Releases = append(repository.Releases, release)
		}
	}
	return repository, nil
}

// readRelease reads one <Addin> of an index. It goes through Manifest, so that a listing and its package give the same release.
func readRelease(at Position, entry *xmldoc.Element) (*extension.Release, error) {
	location, header := entry.Child("Url").Text(), entry.Child("Addin")
	field := func(name string) string { return header.Child(name).Text() }
	m := Manifest{
		Position: at, Namespace: field("Namespace"), LocalID: strings.TrimPrefix(field("Id"), MadeUpPrefix),
		Version: field("Version"), CompatVersion: field("BaseVersion"),
		Name: field("Name"), Description: field("Description"), Author: field("Author"), Category: field("Category"),
		URL: field("Url"), Copyright: field("Copyright"),
	}
	if location == "" {
		return nil, fmt.Errorf("%s: the release has no Url", at)
	}
	// mautil expands variables in the package's name, but not in the index.
	if _, version := extension.SplitFileName(path.Base(location)); hasVariable(m.Version) && !version.IsZero() {
		m.Version = version.String()
	}
	m.CompatVersion = withoutVariable(m.CompatVersion)
	m.Main = readDependencies(at.File, header.Child("Dependencies"))
	m.Modules = []*Module{new(readDependencies(at.File, header.Child("OptionalDependencies")))}
	var size int64
	for property := range header.Child("Properties").All("Property") {
		if name := property.Attr("name"); name == sizeProperty {
			size, _ = strconv.ParseInt(property.Text(), 10, 64) // 0 stands for an unknown size
		} else {
			m.Properties = append(m.Properties, Property{name, property.Attr("locale"), property.Text()})
		}
	}
	release, err := m.Release()
	if err != nil {
		return nil, err
	}
	release.DownloadURL, release.FileSize = reference(location), max(size, 0)
	return release, nil
}

// readDependencies returns a module that has only the dependencies of a list.
func readDependencies(file string, list *xmldoc.Element) (module Module) {
	for dependency := range list.All("AddinDependency") {
		id, version := dependency.Child("AddinId").Text(), withoutVariable(dependency.Child("Version").Text())
		module.Dependencies = append(module.Dependencies, Dependency{Position{file, dependency.Line}, id, version})
	}
	return module
}

func hasVariable(text string) bool { return strings.Contains(text, "$(") }

// withoutVariable returns a value as it is, or "" if it still holds a $(variable), which neither an index nor addin.info
// defines.
func withoutVariable(version string) string {
	if hasVariable(version) {
		return ""
	}
	return version
}

// reference turns the Url of an index entry into an escaped URL reference. mautil writes a bare file name there and other tools
// an escaped one, so what is escaped already stays.
func reference(location string) string {
	if absolute, err := url.Parse(location); err == nil && absolute.Scheme != "" && strings.HasPrefix(location[len(absolute.Scheme):], "://") {
		return absolute.String()
	}
	name, query, _ := strings.Cut(strings.ReplaceAll(location, `\`, "/"), "?")
	if unescaped, err := url.PathUnescape(name); err == nil {
		name = unescaped
	}
	return (&url.URL{Path: name, RawQuery: strings.NewReplacer(" ", "%20", "#", "%23").Replace(query)}).String()
}

// indexDocument is an .mrep file as encoding/xml writes it.
type indexDocument struct {
	XMLName  xml.Name       `xml:"Repository"`
	Name     string         `xml:",omitempty"`
	URL      string         `xml:"Url,omitempty"`
	Links    []indexLink    `xml:"Repository"`
	Releases []indexRelease `xml:"Addin"`
}

type indexLink struct {
	URL          string `xml:"Url"`
	LastModified string `xml:",omitempty"`
}

type indexRelease struct {
	URL   string `xml:"Url"`
	Addin indexHeader
}

type indexHeader struct {
	ID           string `xml:"Id"`
	Namespace    string
	Name         string
	Version      string
	BaseVersion  string
	Author       string
	Copyright    string
	URL          string `xml:"Url"`
	Description  string
	Category     string
	Dependencies []indexDependency `xml:"Dependencies>AddinDependency"`
	Optional     []indexDependency `xml:"OptionalDependencies>AddinDependency"`
	Properties   []indexProperty   `xml:"Properties>Property"`
}

type indexDependency struct {
	ID      string `xml:"AddinId"`
	Version string
}

type indexProperty struct {
	Name   string `xml:"name,attr"`
	Locale string `xml:"locale,attr,omitempty"`
	Value  string `xml:",chardata"`
}

// WriteRepository returns a main.mrep of the add-ins among releases, in their order.
func WriteRepository(releases []*extension.Release) []byte {
	return (&Repository{Releases: releases}).marshal()
}

func (r *Repository) marshal() []byte {
	doc := indexDocument{Name: r.name, URL: r.url}
	for _, link := range r.Links {
		doc.Links = append(doc.Links, indexLink{link, r.modified[link]})
	}
	for _, release := range r.Releases {
		if release.HasCompatScheme() {
			doc.Releases = append(doc.Releases, indexRelease{release.DownloadURL, headerOf(release)})
		}
	}
	return marshal(doc)
}

func headerOf(release *extension.Release) indexHeader {
	header := indexHeader{
		ID: release.ID, Name: cmp.Or(release.DisplayName, release.ID), Version: release.Version.String(), BaseVersion: release.Compat.String(),
		Author: release.Publisher, Description: release.Description, Category: strings.Join(release.Categories, ", "),
	}
	// A release does not say where its namespace ends, and any cut gives the same full id.
	if namespace, id, _ := strings.Cut(release.ID, "."); namespace != "" && id != "" {
		header.Namespace, header.ID = namespace, id
	}
	for _, requirement := range release.Requires {
		header.Dependencies = append(header.Dependencies, indexDependency{relativeID(header.Namespace, requirement.ID), NeededVersion(requirement)})
	}
	header.addProperties(release.Properties)
	if release.FileSize > 0 {
		header.Properties = append(header.Properties, indexProperty{Name: sizeProperty, Value: strconv.FormatInt(release.FileSize, 10)})
	}
	return header
}

// NeededVersion returns the version that a dependency names, as a manifest spells it, or "" if it takes any.
func NeededVersion(requirement extension.Requirement) string {
	if !requirement.Range.IsCompat() {
		return ""
	}
	_, version, _ := strings.Cut(requirement.Range.String(), ":")
	return version
}

// relativeID spells a full id as a manifest in this namespace must: without the namespace, or after "::" if it lies outside.
func relativeID(namespace, id string) string {
	if namespace == "" {
		return id
	}
	if local, ok := strings.CutPrefix(id, namespace+"."); ok && local != "" {
		return local
	}
	return "::" + id
}
