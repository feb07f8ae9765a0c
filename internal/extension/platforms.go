package extension

import (
	"fmt"
	"strconv"
	"strings"
)

// Platforms is a set of operating systems, with GeneralUpdate's flag values.
type Platforms uint8

// The operating systems.
const (
	Windows Platforms = 1 << iota
	Linux
	MacOS

	AllPlatforms = Windows | Linux | MacOS
)

// ParsePlatforms reads a set of operating systems from flag values ("3") or names ("Windows, Linux"). It ignores unknown
// names, unless there are no others.
func ParsePlatforms(text string) (Platforms, error) {
	var set Platforms
	known := false
	for word := range strings.FieldsFuncSeq(strings.ToLower(text), func(r rune) bool { return strings.ContainsRune(",;| ", r) }) {
		switch word {
		case "windows", "win", "win32":
			set |= Windows
		case "linux":
			set |= Linux
		case "macos", "darwin", "osx", "mac":
			set |= MacOS
		case "all", "any":
			set = AllPlatforms
		case "none":
		default:
			// A tool that knows only floating-point numbers writes 7 as 7.0.
			flags, err := strconv.ParseInt(strings.TrimSuffix(word, ".0"), 10, 32)
			if err != nil {
				continue
			}
			set |= Platforms(flags & int64(AllPlatforms))
		}
		known = true
	}
	if !known {
		return 0, fmt.Errorf("%q does not name windows, linux or macos", text)
	}
	return set, nil
}

// Has reports whether the sets overlap.
func (p Platforms) Has(other Platforms) bool { return p&other != 0 }

// Names returns the lower-case names of the operating systems in the set.
func (p Platforms) Names() []string {
	names := []string{}
	for i, name := range []string{"windows", "linux", "macos"} {
		if p.Has(1 << i) {
			names = append(names, name)
		}
	}
	return names
}

func (p Platforms) String() string {
	if p == 0 {
		return "no platform"
	}
	return strings.Join(p.Names(), ", ")
}

// NormalizeArch returns Go's name for an architecture that may be spelled as .NET or uname does.
func NormalizeArch(arch string) string {
	arch = strings.ToLower(strings.TrimSpace(arch))
	switch arch {
	case "x64", "x86_64", "x86-64":
		return "amd64"
	case "aarch64":
		return "arm64"
	case "x86", "i386", "i686":
		return "386"
	}
	return arch
}
