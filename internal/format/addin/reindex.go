package addin

import (
	"maps"
	"net/url"
	"path"
	"slices"
	"strings"

	"ext/internal/extension"
)

const (
	// MainIndex is the index that a repository's address stands for. mautil also writes one into each subfolder.
	MainIndex = "main.mrep"
	// topIndex is where mautil lists the packages at the top of a repository, since its MainIndex there has only links.
	topIndex = "root.mrep"
	// supportFolder is where mautil copies the files that a header names, such as icons.
	supportFolder = "_addin_files/"
)

// IndexFile is the new content of an index. Its name is relative to the repository, with forward slashes.
type IndexFile struct {
	Name string
	Data []byte
}

// Reindex returns the indexes of a repository that now has these releases, with MainIndex last. folders are its folders,
// of which the top is ".", and read returns the present content of a file, or nil.
//
// MainIndex lists every release. It keeps its name and its links, but for those to mautil's indexes of this repository,
// which would list each release a second time. Those indexes are rewritten too, since a client may have their addresses.
func Reindex(releases []*extension.Release, folders []string, read func(name string) []byte) []IndexFile {
	main, err := ParseRepository(MainIndex, read(MainIndex))
	if err != nil {
		main = &Repository{}
	}
	supportFiles := supportFiles{}
	supportFiles.collect(".", main)
	parts := readParts(folders, read)
	for _, name := range slices.Sorted(maps.Keys(parts)) {
		supportFiles.collect(path.Dir(name), parts[name])
	}

	var files []IndexFile
	inside := slices.DeleteFunc(slices.Clone(releases), isElsewhere)
	for _, name := range slices.Sorted(maps.Keys(parts)) {
		parts[name].Releases = supportFiles.below(path.Dir(name), inside)
		files = append(files, IndexFile{name, parts[name].marshal()})
	}
	main.Releases = supportFiles.below(".", releases)
	main.Links = slices.DeleteFunc(main.Links, func(link string) bool { return parts[fileOf(".", link)] != nil })
	return append(files, IndexFile{MainIndex, main.marshal()})
}

// readParts returns mautil's indexes of single folders, by their names.
func readParts(folders []string, read func(name string) []byte) map[string]*Repository {
	parts := map[string]*Repository{}
	for _, folder := range folders {
		name := path.Join(folder, MainIndex)
		if folder == "." {
			name = topIndex
		}
		if part, err := ParseRepository(name, read(name)); err == nil && part.listsOnlyItsFolder() {
			parts[name] = part
		}
	}
	return parts
}

// Listed returns the releases of the indexes that Reindex would rewrite, each once, with addresses that start at the top.
// It fails if one of them cannot be read in full.
func Listed(folders []string, read func(name string) []byte) ([]*extension.Release, error) {
	indexes := readParts(folders, read)
	if data := read(MainIndex); data != nil {
		var err error
		if indexes[MainIndex], err = ParseRepository(MainIndex, data); err != nil {
			return nil, err
		}
	}
	var releases []*extension.Release
	seen := map[string]bool{}
	for _, name := range slices.Sorted(maps.Keys(indexes)) {
		if skipped := indexes[name].Skipped; len(skipped) > 0 {
			return nil, skipped[0]
		}
		for _, release := range indexes[name].Releases {
			if folder := path.Dir(name); folder != "." {
				release.DownloadURL = extension.FileReference(fileOf(folder, release.DownloadURL))
			}
			if !seen[release.DownloadURL] {
				seen[release.DownloadURL], releases = true, append(releases, release)
			}
		}
	}
	return releases, nil
}

// listsOnlyItsFolder reports whether an index could be one that mautil wrote for a single folder. One with links, or with
// packages elsewhere, is someone's own work and is not rewritten.
func (r *Repository) listsOnlyItsFolder() bool {
	return len(r.Links) == 0 && !slices.ContainsFunc(r.Releases, isElsewhere)
}

// isElsewhere reports whether a release's package lies outside the folder of the index that lists it.
func isElsewhere(release *extension.Release) bool { return fileOf(".", release.DownloadURL) == "" }

// fileOf returns the file that a reference in an index of this folder names, or "" if that is not in or below the folder.
func fileOf(folder, reference string) string {
	parsed, err := url.Parse(reference)
	if err != nil || parsed.Scheme != "" || parsed.Host != "" || path.IsAbs(parsed.Path) || strings.HasPrefix(path.Clean(parsed.Path), "../") {
		return ""
	}
	return path.Join(folder, parsed.Path)
}

// supportFiles holds, for each package's file, the properties that name a copy in a supportFolder. Paths start at the top.
type supportFiles map[string][]extension.Property

// collect records the properties in a folder's index that name a support file, so that they survive when the index is
// rewritten.
func (s supportFiles) collect(folder string, index *Repository) {
	for _, release := range index.Releases {
		for _, property := range release.Properties {
			if value := CleanPath(property.Value); strings.Contains("/"+value, "/"+supportFolder) && !strings.Contains(value, ":") {
				file := fileOf(folder, release.DownloadURL)
				s[file] = append(s[file], extension.Property{Key: property.Key, Value: path.Join(folder, value)})
			}
		}
	}
}

// below returns the releases in and below a folder, as an index in that folder lists them. The top lists any address.
func (s supportFiles) below(folder string, releases []*extension.Release) []*extension.Release {
	prefix := strings.TrimPrefix(folder+"/", "./")
	var listed []*extension.Release
	for _, release := range releases {
		file := fileOf(".", release.DownloadURL)
		name, inside := strings.CutPrefix(file, prefix)
		if !inside {
			continue
		}
		moved := *release
		moved.Properties = slices.Clone(release.Properties)
		if prefix != "" {
			moved.DownloadURL = extension.FileReference(name)
		}
		for _, copied := range s[file] {
			if i := slices.IndexFunc(moved.Properties, func(p extension.Property) bool { return p.Key == copied.Key }); i >= 0 {
				moved.Properties[i].Value = strings.TrimPrefix(copied.Value, prefix)
			}
		}
		listed = append(listed, &moved)
	}
	return listed
}
