package platform

import (
	"slices"
	"strings"
)

// Before .NET 8, a runtime id could name a version of a system or a distribution of Linux, as in win7-x64 or ubuntu.22.04-x64.
// Older packages still keep their files under such ids.

// FallbacksFor returns the runtime ids whose assets the SDK takes for r and a framework, the best first. From .NET 8 on, these
// are only the portable ones. For an older framework the system is taken to be current, so its versioned ids come first.
// A distribution of Linux is never among them, since a target names none.
func (r RID) FallbacksFor(framework Framework) []string {
	var systems, ids []string
	switch {
	case framework.Family == FamilyCore && framework.Version[0] >= 8:
	case r.System == "win":
		systems = []string{"win10", "win81", "win8", "win7"}
	case r.System == "osx":
		systems = strings.Fields("osx.13 osx.12 osx.11.0 osx.10.16 osx.10.15 osx.10.14 osx.10.13 osx.10.12 osx.10.11 osx.10.10")
	}
	// An id with an architecture goes before one without, even that of a newer version.
	for _, system := range systems {
		ids = append(ids, system+"-"+r.Arch)
	}
	portable := r.Fallbacks()
	return slices.Concat(ids, portable[:1], systems, portable[1:])
}

// PortableRID takes the version or the distribution out of a runtime id in lower case: it returns win-x64 for win7-x64,
// and linux-x64 for ubuntu.22.04-x64. Any other id is returned as it is.
func PortableRID(id string) string {
	versioned, _, _ := strings.Cut(id, "-")
	system := strings.TrimRight(versioned, "0123456789.")
	switch distributions := "arch centos debian exherbo fedora gentoo linuxmint manjaro miraclelinux ol opensuse rhel rocky sles ubuntu"; {
	case system == "alpine":
		system = "linux-musl"
	case slices.Contains(strings.Fields(distributions), system):
		system = "linux"
	case system != "win" && system != "osx":
		return id
	}
	return system + id[len(versioned):]
}
