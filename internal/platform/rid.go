package platform

import (
	"bytes"
	"fmt"
	"io"
	"os"
	"runtime"
	"slices"
	"strings"
	"sync"

	"ext/internal/extension"
)

// RID is a portable .NET runtime id, such as linux-musl-x64.
type RID struct {
	// System is win, osx, linux or linux-musl.
	System string
	// Arch is .NET's name for the architecture, such as x64.
	Arch string
}

// ParseRID reads a runtime id. The version in an old one, as in win10-x64 or osx.12-arm64, is dropped.
func ParseRID(text string) (RID, error) {
	lower := strings.ToLower(strings.TrimSpace(text))
	// The system may hold a hyphen itself, as linux-musl does.
	cut := strings.LastIndexByte(lower, '-')
	rid := RID{strings.TrimRight(lower[:max(cut, 0)], "0123456789."), lower[cut+1:]}
	architectures := []string{"x64", "x86", "arm64", "arm", "armel", "armv6", "loongarch64", "ppc64le", "riscv64", "s390x"}
	if !slices.Contains([]string{"win", "osx", "linux", "linux-musl"}, rid.System) || !slices.Contains(architectures, rid.Arch) {
		return RID{}, fmt.Errorf("%q is not a runtime id such as win-x64, osx-arm64, linux-x64 or linux-musl-x64", text)
	}
	return rid, nil
}

// RID returns the target's runtime id. Only for this very machine can it tell musl from glibc.
func (t Target) RID() RID {
	rid := RID{"linux", t.Arch}
	switch t.Arch {
	case "amd64":
		rid.Arch = "x64"
	case "386":
		rid.Arch = "x86"
	case "loong64":
		rid.Arch = "loongarch64"
	}
	switch {
	case t.OS == extension.Windows:
		rid.System = "win"
	case t.OS == extension.MacOS:
		rid.System = "osx"
	case runtime.GOOS == "linux" && t.Arch == runtime.GOARCH && usesMusl():
		rid.System = "linux-musl"
	}
	return rid
}

// usesMusl reads the file only once, since a sync asks for the runtime id of each extension.
var usesMusl = sync.OnceValue(func() bool { return loadedByMusl("/bin/sh") })

// loadedByMusl looks for the interpreter's name, which follows the ELF headers. That musl is installed would prove nothing.
func loadedByMusl(program string) bool {
	file, err := os.Open(program)
	if err != nil {
		return false
	}
	defer file.Close()
	// A file that cannot be read counts as glibc, the usual case.
	head, _ := io.ReadAll(io.LimitReader(file, 4096))
	return bytes.Contains(head, []byte("/ld-musl-"))
}

func (r RID) String() string { return r.System + "-" + r.Arch }

// Fallbacks returns the runtime ids whose assets r can use, the best first.
func (r RID) Fallbacks() []string {
	systems := []string{r.System}
	if r.System == "linux-musl" {
		systems = append(systems, "linux")
	}
	if r.System != "win" {
		systems = append(systems, "unix")
	}
	var ids []string
	for _, system := range systems {
		ids = append(ids, system+"-"+r.Arch, system)
	}
	return append(ids, "any")
}
