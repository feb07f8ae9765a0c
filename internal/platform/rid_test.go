package platform

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestRIDFallbacks(t *testing.T) {
	for text, want := range map[string]string{
		"win-x64":        "win-x64 win any",
		"WIN10-x86":      "win-x86 win any",
		"linux-arm64":    "linux-arm64 linux unix-arm64 unix any",
		"linux-musl-x64": "linux-musl-x64 linux-musl linux-x64 linux unix-x64 unix any",
		"osx.12-arm64":   "osx-arm64 osx unix-arm64 unix any",
	} {
		rid, err := ParseRID(text)
		if got := strings.Join(rid.Fallbacks(), " "); err != nil || got != want {
			t.Errorf("%s: %s, %v", text, got, err)
		}
	}
	for _, text := range []string{"", "-", "linux", "linux-musl", "linux/amd64", "plan9-x64", "win-../x"} {
		if rid, err := ParseRID(text); err == nil {
			t.Errorf("%q was read as %s", text, rid)
		}
	}
}

func TestRIDOfTarget(t *testing.T) {
	for text, want := range map[string]string{"windows/386": "win-x86", "macos/amd64": "osx-x64", "linux/loong64": "linux-loongarch64"} {
		if target, err := Parse(text); err != nil || target.RID().String() != want {
			t.Errorf("%s: %s, %v", text, target.RID(), err)
		}
	}
}

func TestMuslIsKnownByTheInterpreter(t *testing.T) {
	for interpreter, want := range map[string]bool{"/lib/ld-musl-x86_64.so.1": true, "/lib64/ld-linux-x86-64.so.2": false} {
		program := filepath.Join(t.TempDir(), "sh")
		if err := os.WriteFile(program, []byte("\x7fELF\x00"+interpreter+"\x00"), 0o600); err != nil {
			t.Fatal(err)
		}
		if loadedByMusl(program) != want {
			t.Errorf("%s: want %t", interpreter, want)
		}
	}
}

func TestVersionedRuntimeIDs(t *testing.T) {
	for framework, want := range map[string]string{
		"net472": "win10-x64 win81-x64 win8-x64 win7-x64 win-x64 win10 win81 win8 win7 win any",
		"net8.0": "win-x64 win any",
	} {
		if got := strings.Join(RID{"win", "x64"}.FallbacksFor(FrameworkNamed(framework)), " "); got != want {
			t.Errorf("%s: %s, want %s", framework, got, want)
		}
	}
	for id, want := range map[string]string{"win7": "win", "osx.10.12-x64": "osx-x64", "alpine.3.9-arm64": "linux-musl-arm64", "android.21-x64": "android.21-x64"} {
		if got := PortableRID(id); got != want {
			t.Errorf("%s: %s, want %s", id, got, want)
		}
	}
}
