package extension

import (
	"fmt"
	"slices"
)

// WarningsAmong returns a warning for each way in which the GeneralUpdate client would fail to install this
// extension because of the other releases in its registry. find must return the releases that have an id or
// name, without regard to case.
func (r *Release) WarningsAmong(find func(name string) []*Release) []string {
	// The client installs only zips.
	if r.Withdrawn || (r.Format != "" && r.Format != ".zip") {
		return nil
	}
	var warnings []string
	for _, id := range r.dependencyIDs() {
		found := find(id)
		if len(found) > 0 && !slices.ContainsFunc(found, func(other *Release) bool { return other.ID == id }) {
			warnings = append(warnings, fmt.Sprintf(
				"the GeneralUpdate client will not find the dependency %s, since it needs the exact id; write it as %s", id, found[0].ID))
		}
	}
	if left := r.platformsLeftBehind(find); left != 0 {
		warnings = append(warnings, fmt.Sprintf(
			"the GeneralUpdate client can no longer install %s on %s, since the newest version is only for %s and it looks at no older one", r.ID, left, r.Platforms))
	}
	return warnings
}

// platformsLeftBehind returns the operating systems that older versions support and this one does not. The GeneralUpdate
// client looks only at the first release that a server lists, so it can no longer install the extension there. The result is
// empty unless r is that first release: `ext serve` lists the newest stable version first.
func (r *Release) platformsLeftBehind(find func(name string) []*Release) Platforms {
	if r.Platforms == AllPlatforms {
		return 0
	}
	var older Platforms
	newest := r.Platforms
	for _, other := range find(r.ID) {
		switch order := other.Compare(r); {
		case other.ID != r.ID || other.Withdrawn:
		case other.IsPreRelease() && !r.IsPreRelease():
		case order > 0 || (r.IsPreRelease() && !other.IsPreRelease()):
			return 0
		case order == 0:
			newest |= other.Platforms
		default:
			older |= other.Platforms
		}
	}
	return older &^ newest
}
