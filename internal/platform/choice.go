package platform

import (
	"slices"

	"ext/internal/extension"
)

// FileChoice records what the installed files of a package were chosen for, and what else the package had to choose from.
// A field is empty if the choice did not depend on it. The framework is recorded with the extension's libraries.
type FileChoice struct {
	// Runtime is the target's runtime id, and Runtimes are those that the package and its libraries have files for.
	Runtime  string   `json:"runtime,omitempty"`
	Runtimes []string `json:"runtimes,omitempty"`
	// System is the operating system by which a framework was guessed.
	System string `json:"system,omitempty"`
	// HostFolder is the host version whose folder was taken, and HostFolders are those that the package has folders for.
	HostFolder  string   `json:"hostFolder,omitempty"`
	HostFolders []string `json:"hostFolders,omitempty"`
}

// AddRuntimes records that there were files for these runtime ids, of which the target got those that it can use.
func (c *FileChoice) AddRuntimes(target Target, ids []string) {
	if len(ids) > 0 {
		c.Runtime, c.Runtimes = target.RID().String(), slices.Compact(slices.Sorted(slices.Values(slices.Concat(c.Runtimes, ids))))
	}
}

// Mismatch names what the files were chosen for, and what the target needs instead. Both are "" if it would get the same files.
func (c FileChoice) Mismatch(target Target) (chosenFor, needed string) {
	if before, err := ParseRID(c.Runtime); err == nil && target.OS != 0 {
		if now := target.RID(); !slices.Equal(c.usableBy(before), c.usableBy(now)) {
			return c.Runtime, now.String()
		}
	}
	if c.System != "" && target.OS != 0 && c.System != target.OS.String() {
		return c.System, target.OS.String()
	}
	if len(c.HostFolders) == 0 || target.Host.IsZero() {
		return "", ""
	}
	versions := make([]extension.Version, len(c.HostFolders))
	for i, text := range c.HostFolders {
		versions[i], _ = extension.ParseVersion(text) // A folder that names no version orders as 0.0.0.
	}
	if c.HostFolders[NearestHost(versions, target.Host)] != c.HostFolder {
		return "host version " + c.HostFolder, "host version " + target.Host.String()
	}
	return "", ""
}

func (c FileChoice) usableBy(rid RID) []string {
	return slices.DeleteFunc(rid.Fallbacks(), func(id string) bool { return !slices.Contains(c.Runtimes, id) })
}

// NearestHost returns the index of the highest version that is not above the host's, or else of the highest.
// The host's version may be zero.
func NearestHost(versions []extension.Version, host extension.Version) int {
	fits := func(version extension.Version) bool { return host.IsZero() || version.CompareSemVer(host) <= 0 }
	best := 0
	for i, version := range versions {
		isBetter := fits(version)
		if fits(version) == fits(versions[best]) {
			isBetter = version.Compare(versions[best]) > 0
		}
		if isBetter {
			best = i
		}
	}
	return best
}
