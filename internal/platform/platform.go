// Package platform describes what extensions are installed for: the operating system, the architecture, the host's version
// and its .NET framework. It knows which frameworks can use which, and the runtime ids by which .NET chooses native files.
// Whether a release may be installed for such a target is decided in package policy.
package platform

import (
	"fmt"
	"runtime"
	"slices"
	"strings"

	"ext/internal/extension"
)

// Target is what extensions are installed for. A zero field is not checked.
type Target struct {
	OS   extension.Platforms
	Arch string
	Host extension.Version
	// Framework is the .NET that the host runs on.
	Framework Framework
}

// Current returns this machine, with no host version. Other Unix systems count as Linux, as they do in GeneralUpdate's flags.
func Current() Target {
	system, err := extension.ParsePlatforms(runtime.GOOS)
	if err != nil {
		system = extension.Linux
	}
	return Target{OS: system, Arch: runtime.GOARCH}
}

// architectures returns those that a target may have.
func architectures() []string {
	return []string{"amd64", "arm64", "386", "arm", "loong64", "ppc64le", "riscv64", "s390x"}
}

// Parse reads OS or OS/ARCH. Without an architecture it takes this machine's.
func Parse(text string) (Target, error) {
	name, arch, hasArch := strings.Cut(text, "/")
	system, err := extension.ParsePlatforms(name)
	if err != nil || len(system.Names()) != 1 {
		return Target{}, fmt.Errorf("%q is not windows, linux or macos, with an optional /amd64 or /arm64", text)
	}
	if !hasArch {
		return Target{OS: system, Arch: runtime.GOARCH}, nil
	}
	known := architectures()
	if !slices.Contains(known, extension.NormalizeArch(arch)) {
		return Target{}, fmt.Errorf("the architecture %q is not one of %s", arch, strings.Join(known, ", "))
	}
	return Target{OS: system, Arch: extension.NormalizeArch(arch)}, nil
}

// String returns OS/ARCH, or only the system if the architecture is open.
func (t Target) String() string { return strings.TrimSuffix(t.OS.String()+"/"+t.Arch, "/") }

// Runs reports whether the package is made for the target's system and architecture.
func (t Target) Runs(release *extension.Release) bool {
	return (t.OS == 0 || release.Platforms.Has(t.OS)) && (t.Arch == "" || len(release.Arch) == 0 || slices.Contains(release.Arch, t.Arch))
}
