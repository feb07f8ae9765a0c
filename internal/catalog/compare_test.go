package catalog

import (
	"fmt"
	"os"
	"path/filepath"
	"testing"
	"time"

	"ext/internal/base/disk"
	"ext/internal/base/systemtest"
	"ext/internal/extension"
)

func compare(t *testing.T, root string, receipt *Receipt, how Thoroughness) string {
	t.Helper()
	found, err := Compare(t.Context(), root, receipt, how)
	must(t, err)
	return fmt.Sprintf("%+v", found)
}

const noDifferences = "{Changed:[] Missing:[] Added:[] WithNewCopy:[] EmptyFolders:[]}"

func TestCompare(t *testing.T) {
	place := folderWith(t, nil).Installed("a")
	receipt := install(t, place, "a", "1.0", files{"same": "1", "edited": "1", "grown": "1", "sub/lost": "1", "now-a-folder": "1"})
	expect(t, "as installed", compare(t, place.Files, receipt, HashAll), noDifferences)

	must(t, os.Remove(filepath.Join(place.Files, "sub", "lost")))
	must(t, os.Remove(filepath.Join(place.Files, "now-a-folder")))
	for name, content := range (files{
		"edited": "2", "edited.new": "1", "grown": "12", "grown.new": "the operator's", "now-a-folder/manifest.json": "", "manifest.json": "{}",
	}) {
		write(t, filepath.Join(place.Files, name), content)
	}
	for _, how := range []Thoroughness{HashAll, TrustTimes} {
		expect(t, "after the changes", compare(t, place.Files, receipt, how),
			"{Changed:[edited grown] Missing:[now-a-folder sub/lost] Added:[grown.new now-a-folder/manifest.json] WithNewCopy:[edited] EmptyFolders:[sub]}")
	}
	expect(t, "without a receipt", compare(t, place.Files, nil, HashAll),
		"{Changed:[] Missing:[] Added:[edited edited.new grown grown.new now-a-folder/manifest.json same] WithNewCopy:[] EmptyFolders:[sub]}")
}

func TestCompareFollowsNoLinkButTheRoot(t *testing.T) {
	outside := folderWith(t, files{"copy": "1", "folder/file": ""}).Dir
	place := folderWith(t, nil).Installed("a")
	receipt := install(t, place, "a", "1.0", files{"file": "1"})
	receipt.Files = append(receipt.Files, extension.File{Path: "link", Link: "file"}, extension.File{Path: "moved", Link: "file"})
	must(t, os.Remove(filepath.Join(place.Files, "file")))
	for name, target := range (files{"file": filepath.Join(outside, "copy"), "link": "file", "moved": "link", "out": filepath.Join(outside, "folder")}) {
		symlink(t, target, filepath.Join(place.Files, name))
	}
	symlink(t, place.Files, filepath.Join(outside, "root"))
	expect(t, "differences", compare(t, filepath.Join(outside, "root"), receipt, HashAll),
		"{Changed:[file moved] Missing:[] Added:[out] WithNewCopy:[] EmptyFolders:[]}")
}

// The receipt has the file's size and times but another hash, so the result shows whether the file was read.
func TestTimesAreTrustedOnlyIfTheReceiptIsYounger(t *testing.T) {
	place := folderWith(t, files{"a/file": "1"}).Installed("a")
	status, err := disk.StatusOf(filepath.Join(place.Files, "file"))
	must(t, err)
	systemtest.NeedCtime(t)
	isRead := func(how Thoroughness, ctime int64, receiptIsYoungerBy time.Duration) bool {
		file := extension.File{Path: "file", Size: 1, SHA256: "another", Modified: status.Modified, Changed: ctime}
		writeReceipt(t, place.Receipt, Receipt{Release: releaseOf(t, "a", "1.0"), Files: []extension.File{file}})
		written := time.Unix(0, status.Changed).Add(receiptIsYoungerBy)
		must(t, os.Chtimes(place.Receipt, written, written))
		receipt, err := ReadReceipt(place.Receipt)
		must(t, err)
		return compare(t, place.Files, receipt, how) != noDifferences
	}
	expect(t, "read although its times match", isRead(TrustTimes, status.Changed, time.Minute), "false")
	expect(t, "read on request", isRead(HashAll, status.Changed, time.Minute), "true")
	expect(t, "read if it is as old as the receipt", isRead(TrustTimes, status.Changed, 0), "true")
	expect(t, "read if its ctime has moved", isRead(TrustTimes, status.Changed-1, time.Minute), "true")
}

func TestVerifyAll(t *testing.T) {
	layout := folderWith(t, files{"theirs/manifest.json": manifestOf("theirs", "1.0")})
	for _, id := range []string{"added", "cut", "edited", "kept", "lost", "updated"} {
		install(t, layout.Installed(id), id, "1.0", files{"a.dll": "a", "a.conf": "a", "a.tmp": "a"})
	}
	for name, content := range (files{
		"added/notes": "", "added/a.tmp": "b", "added/b.TMP": "", "cut/manifest.json": "{", "edited/a.conf": "b",
		"kept/a.conf": "b", "kept/b.conf": "", "updated/manifest.json": manifestOf("updated", "2.0"),
	}) {
		write(t, filepath.Join(layout.Dir, name), content)
	}
	must(t, os.Remove(filepath.Join(layout.Dir, "lost", "a.dll")))
	must(t, os.Remove(filepath.Join(layout.Dir, "lost", "a.tmp")))

	results, err := read(t, layout).VerifyAll(t.Context(), nil, []extension.KeepRule{{Extension: "kept", Files: "*.conf"}})
	must(t, err)
	// Each line has the health, and then the changed, missing, added and kept files.
	want := map[string]string{
		"added":   "ok [] [] [notes] []",
		"cut":     "damaged [manifest.json] [] [] []",
		"edited":  "damaged [a.conf] [] [] []",
		"kept":    "ok [] [] [] [a.conf b.conf]",
		"lost":    "damaged [] [a.dll] [] []",
		"theirs":  "no_receipt [] [] [] []",
		"updated": "stale_receipt [] [] [] []",
	}
	expect(t, "results", len(results), fmt.Sprint(len(want)))
	for _, v := range results {
		expect(t, v.Entry.ID, fmt.Sprint(v.Health, " ", v.Changed, v.Missing, v.Added, v.Kept), want[v.Entry.ID])
	}
}
