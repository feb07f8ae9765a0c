package archive

import (
	"bytes"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"ext/internal/base/systemtest"

	"github.com/mholt/archives"
)

func TestHardLinks(t *testing.T) {
	data := tarOf(t, file("manifest.json", "{}"), file("z", "x"), withMode("./a", "./z", hardLink),
		withMode("b", "a", hardLink), withMode("z", "z", hardLink), withMode("m", "manifest.json", hardLink))
	wantInstalled(t, data, Options{}, listing{"z": "x", "a": "x", "b": "x", "m": "{}"})
	wantRefused(t, data, Options{Limits: Limits{UnpackedSize: 5}}, "limits.unpacked_size")
	for _, target := range []string{"later", "../z", "/z", ""} {
		wantRefused(t, tarOf(t, file("z", ""), withMode("a", target, hardLink), file("later", "")), Options{}, "hard link")
	}
	wantRefused(t, tarOf(t, link("d/l", ".."), withMode("l", "d/l", hardLink)), Options{}, "leaves")
}

func TestHardLinkToASymbolicLink(t *testing.T) {
	systemtest.NeedSymlinks(t)
	data := tarOf(t, file("z", "x"), link("l", "z"), withMode("k", "l", hardLink))
	wantInstalled(t, data, Options{}, listing{"z": "x", "l": "-> z", "k": "-> z"})
}

func TestSparseFiles(t *testing.T) {
	if version, _ := exec.Command("tar", "--version").Output(); !bytes.Contains(version, []byte("GNU tar")) {
		t.Skip("needs GNU tar")
	}
	needTool(t, "gzip")
	root := makeFolder(t, listing{"holes": "x"})
	must(t, os.Truncate(filepath.Join(root, "holes"), 1<<20))
	for _, format := range []string{"gnu", "posix"} {
		wantInstalled(t, runTool(t, root, "tar", "-cSzf-", "--format", format, "."), Options{}, listFolder(t, root))
	}
	must(t, os.Truncate(filepath.Join(root, "holes"), 2<<30))
	wantRefused(t, runTool(t, root, "tar", "-cSf-", "."), Options{}, "limits.expansion")
}

func TestEndlessPadding(t *testing.T) {
	zeros := compress(t, archives.Zstd{}, make([]byte, 1<<20))
	data := append(compress(t, archives.Zstd{}, tarOf(t, file("a", "x"))), bytes.Repeat(zeros, 10_000)...)
	wantRefused(t, data, Options{}, "padding")
}

func TestWindows(t *testing.T) {
	root := makeFolder(t, listing{"a.tar": string(tarOf(t, file("a", "x")))})
	data := runTool(t, root, "xz", "-c", "--x86", "--lzma2=dict=3MiB", "a.tar")
	if got := xzDictionary(data); got != gzipWindow+3<<20 {
		t.Errorf("the dictionary costs %d", got)
	}
	wantInstalled(t, data, Options{}, listing{"a": "x"})
	wantRefused(t, runTool(t, root, "xz", "-c", "--lzma2=dict=96MiB,mf=hc3", "a.tar"), Options{}, "more memory")
	frameWithGiBWindow := []byte{0x28, 0xb5, 0x2f, 0xfd, 0, 20 << 3, 1, 0, 0}
	wantRefused(t, frameWithGiBWindow, Options{}, "more memory")
}
