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
