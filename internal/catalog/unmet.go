package catalog

import (
	"fmt"

	"ext/internal/extension"
)

// Unmet is a dependency of an installed extension that is missing or has the wrong version. ext never causes one, but
// GeneralUpdate can: it ignores ranges, and uninstalls an extension even if others need it.
type Unmet struct {
	extension.Requirement
	// Found is the installed extension that lies outside the range, or nil if there is none.
	Found *Entry
}

// String returns a phrase to put after the extension's name, such as "needs core@^2, but 1.0.0 is installed".
func (u Unmet) String() string {
	if u.Found == nil {
		return fmt.Sprintf("needs %s, which is not installed", u.Requirement)
	}
	return fmt.Sprintf("needs %s, but %s is installed", u.Requirement, u.Found.Version)
}

// Unmet returns the dependencies of an entry that neither the folder nor the host meets. It calls hostMeets only for those
// that the folder does not meet, since inspecting a host is slow.
func (c *Catalog) Unmet(entry *Entry, hostMeets func(extension.Requirement) bool) []Unmet {
	var unmet []Unmet
	for _, requirement := range entry.Requires {
		found := c.GetAny(requirement.ID)
		if found == nil && !requirement.Range.IsCompat() {
			id, _ := extension.MatchID(requirement.ID, ReleasesOf(c.named(requirement.ID))) // an ambiguous name finds nothing
			found = c.GetAny(id)
		}
		// Without a manifest or a receipt the version is unknown, and that damage is reported by itself.
		isMet := found != nil && (found.Damage == KnownByFolder || requirement.Range.Admits(found.Release))
		if !isMet && !hostMeets(requirement) {
			unmet = append(unmet, Unmet{requirement, found})
		}
	}
	return unmet
}
