package ui

import (
	"os"
	"path/filepath"
	"testing"
)

func TestARepeatedWarningIsWrittenOnce(t *testing.T) {
	out, err := os.Create(filepath.Join(t.TempDir(), "out"))
	if err != nil {
		t.Fatal(err)
	}
	defer out.Close()
	u := New(os.Stdin, out, out)
	for range 2 * maxWarningsOfKind {
		u.Warn("%s is odd", "a")
	}
	u.Warn("%s is odd", "b")
	u.Finish(nil)
	if got, _ := os.ReadFile(out.Name()); string(got) != "warning: a is odd\nwarning: b is odd\n" {
		t.Errorf("got %q", got)
	}
}
