package catalog

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"testing"

	"ext/internal/extension"
)

func TestLargeReceiptIsNeverStale(t *testing.T) {
	version, err := extension.ParseVersion("1.0.0")
	must(t, err)
	receipt := Receipt{Release: &extension.Release{ID: "a", Version: version}}
	for n := range largeReceipt / 10 {
		receipt.Files = append(receipt.Files, extension.File{Path: fmt.Sprint(n)})
	}
	path := filepath.Join(t.TempDir(), "a.json")
	for _, name := range []string{"a", "a", "b", "c", "d", "e", "b", "a"} {
		var data bytes.Buffer
		receipt.Files[0].Path = name
		must(t, receipt.Write(&data))
		must(t, os.WriteFile(path, data.Bytes(), 0o666))
		got, err := ReadReceipt(path)
		must(t, err)
		if got.File(name) == nil || len(got.Files) != len(receipt.Files) || got.Release.ID != "a" {
			t.Fatalf("wrote the file %s, and read %s of %s", name, got.Files[0].Path, got.Release)
		}
		got.Release.ID = "changed by its reader"
	}
	if len(decoded.recent) != rememberedReceipts {
		t.Errorf("%d receipts are remembered", len(decoded.recent))
	}
}
