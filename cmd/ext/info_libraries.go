package main

import (
	"strings"

	"ext/internal/catalog"
	"ext/internal/extension"
	"ext/internal/ui"
)

// libraryRow is a private library of an extension, in JSON output.
type libraryRow struct {
	ID      string `json:"id"`
	Version string `json:"version"`
	Hash    string `json:"hash"`
	Size    int64  `json:"size"`
}

// libraryRowsOf returns the libraries that bring files. It returns nil if there are none.
func libraryRowsOf(libraries *extension.Libraries) (rows []libraryRow) {
	for _, library := range libraries.Installed() {
		rows = append(rows, libraryRow{library.ID, library.Version.String(), library.Hash, library.FileSize})
	}
	return rows
}

// installedLibraries returns what an extension's receipt records, or nil. The entry may be nil.
func installedLibraries(installed *catalog.Catalog, entry *catalog.Entry) (*extension.Libraries, error) {
	if entry == nil {
		return nil, nil
	}
	release, err := installed.WithLibraries(entry)
	return release.Libraries, err
}

// listedLibraries returns, as one line, the libraries that a feed lists for a release under the host's framework. A feed lists
// only the direct ones.
func (a *app) listedLibraries(release *extension.Release) string {
	var texts []string
	for _, need := range a.settings.Target.ListedLibraries(release) {
		texts = append(texts, need.String())
	}
	return strings.Join(texts, ", ")
}

// showInstalledLibraries prints the libraries of the installed version.
func (a *app) showInstalledLibraries(rows []libraryRow, framework string) {
	if len(rows) == 0 {
		return
	}
	title := "INSTALLED LIBRARY"
	if framework != "" {
		title += " (" + framework + ")"
	}
	table := ui.NewTable(title, "VERSION")
	for _, row := range rows {
		table.AddPlain(row.ID, row.Version)
	}
	a.ui.Printf("")
	a.ui.PrintTable(table)
}
