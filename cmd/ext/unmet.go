package main

import (
	"sync"

	"ext/internal/base/jsondoc"
	"ext/internal/catalog"
	"ext/internal/extension"
	"ext/internal/resolve"
)

// unmetRow is a requirement that the folder does not meet, in JSON output.
type unmetRow struct {
	Requirement string `json:"requirement"`
	// Installed is the version that lies outside the range, or null if none is installed.
	Installed *string `json:"installed"`
}

func unmetRows(unmet []catalog.Unmet) []unmetRow {
	rows := make([]unmetRow, len(unmet))
	for i, u := range unmet {
		rows[i].Requirement = u.Requirement.String()
		if u.Found != nil {
			rows[i].Installed = jsondoc.OrNull(u.Found.Version.String())
		}
	}
	return rows
}

func unmetNotes(unmet []catalog.Unmet) []string {
	notes := make([]string, len(unmet))
	for i, u := range unmet {
		notes[i] = u.String()
	}
	return notes
}

// unmetFinder returns a function that lists an extension's unmet requirements. It looks at the host once, and only if it must.
func (a *app) unmetFinder(installed *catalog.Catalog) func(*catalog.Entry) []catalog.Unmet {
	openHost := sync.OnceValues(a.host)
	hostMeets := func(requirement extension.Requirement) bool {
		host, err := openHost()
		if err != nil || host == nil {
			// An add-in usually depends on a part of its host, which cannot be seen from here.
			return requirement.Range.IsCompat() && installed.GetAny(requirement.ID) == nil
		}
		provided, _ := resolve.Provided(host)(requirement) // one in the wrong version does not count
		return provided
	}
	return func(entry *catalog.Entry) []catalog.Unmet { return installed.Unmet(entry, hostMeets) }
}

// noteUnmet tells the operator how to meet the requirements of an extension again.
func (a *app) noteUnmet(entry *catalog.Entry) {
	a.ui.Note("`ext install %s` installs compatible versions of its dependencies", entry.ID)
}
