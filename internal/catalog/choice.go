package catalog

import (
	"slices"
	"strings"

	"ext/internal/platform"
)

// FileChoice returns what the receipt's files were chosen for.
//
// Earlier releases did not record that. But with private libraries they kept only the target's folder runtimes/<id>/native/,
// so its name tells the platform. Folders for several platforms come from a package that bundles them all, and tell nothing.
func (r *Receipt) FileChoice() platform.FileChoice {
	if r.ChosenFor != nil {
		return *r.ChosenFor
	}
	if r.Release.Libraries == nil {
		return platform.FileChoice{}
	}
	var found []platform.RID
	var choice platform.FileChoice
	for _, file := range r.Files {
		_, below, _ := strings.Cut("/"+strings.ToLower(file.Path), "/runtimes/")
		id, kind, _ := strings.Cut(below, "/")
		if !strings.HasPrefix(kind, "native") {
			continue
		}
		if rid, err := platform.ParseRID(platform.PortableRID(id)); err == nil && !slices.Contains(found, rid) {
			found, choice.Runtimes = append(found, rid), append(choice.Runtimes, rid.String())
		}
	}
	// A musl system also takes the files for other Linux systems, so one target can account for two ids.
	for _, rid := range found {
		if !slices.ContainsFunc(choice.Runtimes, func(id string) bool { return !slices.Contains(rid.Fallbacks(), id) }) {
			choice.Runtime = rid.String()
		}
	}
	return choice
}
