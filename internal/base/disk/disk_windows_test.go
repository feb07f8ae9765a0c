package disk

import (
	"bytes"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"ext/internal/base/failure"

	"golang.org/x/sys/windows"
)

func succeed(t *testing.T, errs ...error) {
	t.Helper()
	if err := errors.Join(errs...); err != nil {
		t.Fatal(err)
	}
}

// hold opens a file as a host does its libraries: others may only read it.
func hold(t *testing.T, path string) *os.File {
	t.Helper()
	opened, err := windows.CreateFile(windows.StringToUTF16Ptr(path), windows.GENERIC_READ, windows.FILE_SHARE_READ, nil, windows.OPEN_EXISTING, 0, 0)
	succeed(t, err)
	file := os.NewFile(uintptr(opened), path)
	t.Cleanup(func() { file.Close() })
	return file
}

func TestChangesOutlastAScanner(t *testing.T) {
	path := filepath.Join(t.TempDir(), "file")
	for name, change := range map[string]func() error{
		"rename":     func() error { return Disk{}.Rename(path, path+".new") },
		"remove":     func() error { return Disk{}.Remove(path) },
		"remove all": func() error { return Disk{}.RemoveAll(filepath.Dir(path)) },
	} {
		succeed(t, os.MkdirAll(filepath.Dir(path), 0o777), os.WriteFile(path, nil, 0o666))
		scanner := hold(t, path)
		time.AfterFunc(100*time.Millisecond, func() { scanner.Close() })
		if err := change(); err != nil || Found(path) {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestRefusedRenameNamesWhatIsInUse(t *testing.T) {
	dir := t.TempDir()
	folder, held, free := filepath.Join(dir, "folder"), filepath.Join(dir, "held"), filepath.Join(dir, "free")
	succeed(t, os.Mkdir(folder, 0o777), os.WriteFile(held, nil, 0o666), os.WriteFile(free, nil, 0o666))
	hold(t, held)
	// This is how NTFS refuses a folder with an open file, which Wine would rename.
	denying := Disk{Guard: func(Op, string) error { return windows.ERROR_ACCESS_DENIED }}
	for _, c := range []struct {
		disk            Disk
		from, to, inUse string
	}{
		{Disk{NoWait: true}, held, held + ".new", held},
		{Disk{NoWait: true}, free, held, held},
		{denying, folder, folder + ".new", folder},
		{denying, free, free + ".new", ""},
	} {
		if err := c.disk.Rename(c.from, c.to); err == nil || PathInUse(err) != c.inUse {
			t.Errorf("renaming %s to %s gave %v, want %q in use", c.from, c.to, err, c.inUse)
		}
	}
}

func TestHardLinkToALoadedLibraryIsNoObstacleToAFlush(t *testing.T) {
	loaded, staged := filepath.Join(t.TempDir(), "a.dll"), t.TempDir()
	succeed(t, os.WriteFile(loaded, []byte("code"), 0o666), os.Link(loaded, filepath.Join(staged, "a.dll")))
	hold(t, loaded)
	succeed(t, Disk{}.Flush(staged))
}

func TestJunctionData(t *testing.T) {
	want := "\x03\x00\x00\xa0" + "\x20\x00\x00\x00" + "\x00\x00\x0e\x00\x10\x00\x06\x00" +
		"\\\x00?\x00?\x00\\\x00C\x00:\x00\\\x00\x00\x00" + "C\x00:\x00\\\x00\x00\x00"
	if got := junctionData(`C:\`); !bytes.Equal(got, []byte(want)) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestJunctionIsALink(t *testing.T) {
	dir := RealPath(t.TempDir())
	target, junction, clone := filepath.Join(dir, "target"), filepath.Join(dir, "junction"), filepath.Join(dir, "clone")
	succeed(t, os.MkdirAll(filepath.Join(target, "below"), 0o777))
	if err := makeJunction(target, junction); errors.Is(err, errors.ErrUnsupported) && !Found(junction) {
		t.Skipf("needs junctions: %v", err)
	} else {
		succeed(t, err, Disk{}.Clone(junction, clone))
	}
	for _, link := range []string{junction, clone} {
		if got, err := ResolveLinks(filepath.Join(link, "below")); got != filepath.Join(target, "below") {
			t.Errorf("below %s lies %q (%v)", link, got, err)
		}
		succeed(t, Disk{}.RemoveAll(link))
	}
	if !IsFolder(filepath.Join(target, "below")) {
		t.Error("removing a junction emptied its target")
	}
}

func TestLinkIsMadeOrRefused(t *testing.T) {
	link := filepath.Join(t.TempDir(), "link")
	if err := (Disk{}).Symlink(t.TempDir(), link); (err == nil) != IsFolder(link) {
		t.Errorf("Symlink returned %v, and the link exists: %t", err, IsFolder(link))
	}
}

func TestLinkOfAPackageIsMadeOrExplained(t *testing.T) {
	tree, err := Disk{}.NewTree(filepath.Join(t.TempDir(), "tree"))
	succeed(t, err)
	defer func() { succeed(t, tree.Close()) }()
	err = tree.Symlink(".", "link")
	if !Found(tree.Path("link")) && !strings.Contains(failure.HintOf(err), "Developer Mode") {
		t.Errorf("there is no link, and the error is %v", err)
	}
}

func TestResolveLinksOfALongPath(t *testing.T) {
	long := filepath.Join(RealPath(t.TempDir()), strings.Repeat("a", 150), strings.Repeat("b", 150))
	succeed(t, os.MkdirAll(long, 0o777))
	if got, err := ResolveLinks(long); got != long {
		t.Errorf("got %q, %v", got, err)
	}
}

func accessListOf(t *testing.T, path string) string {
	t.Helper()
	descriptor, err := readAccessList(path)
	succeed(t, err)
	return descriptor.String()
}

// setAccessList gives a path the list that sddl describes, and skips the test where lists are not kept.
func setAccessList(t *testing.T, path, sddl string) {
	t.Helper()
	before := accessListOf(t, path)
	descriptor, err := windows.SecurityDescriptorFromString(sddl)
	succeed(t, err)
	list, _, err := descriptor.DACL()
	succeed(t, err, windows.SetNamedSecurityInfo(path, windows.SE_FILE_OBJECT, windows.DACL_SECURITY_INFORMATION|windows.PROTECTED_DACL_SECURITY_INFORMATION, nil, nil, list, nil))
	if accessListOf(t, path) == before {
		t.Skip("needs access lists")
	}
}

const everyoneMayDoAll = "D:P(A;OICI;FA;;;WD)"

func TestPrivateFileInheritsNothing(t *testing.T) {
	dir := t.TempDir()
	setAccessList(t, dir, everyoneMayDoAll)
	file, err := CreatePrivate(filepath.Join(dir, "key"))
	succeed(t, err)
	defer file.Close()
	if list := accessListOf(t, file.Name()); strings.Contains(list, ";WD)") {
		t.Errorf("everyone is in the list %s", list)
	}
	if _, err := CreatePrivate(file.Name()); !errors.Is(err, os.ErrExist) {
		t.Errorf("creating it again gave %v", err)
	}
}

func TestReplacedFileKeepsItsAccessList(t *testing.T) {
	path := filepath.Join(t.TempDir(), "ext.yaml")
	succeed(t, os.WriteFile(path, nil, 0o666))
	setAccessList(t, path, everyoneMayDoAll)
	want := accessListOf(t, path)
	succeed(t, WriteUserFile(path, []byte("new")), Disk{}.Duplicate(path, path+".copy"))
	for _, file := range []string{path, path + ".copy"} {
		if got := accessListOf(t, file); got != want {
			t.Errorf("%s has the list %s, want %s", file, got, want)
		}
	}
}

func TestFoldersWithOtherAccessListsShareNoFiles(t *testing.T) {
	cache, forAllUsers := t.TempDir(), t.TempDir()
	setAccessList(t, forAllUsers, everyoneMayDoAll)
	var descriptions []string
	for _, folder := range []string{t.TempDir(), t.TempDir(), forAllUsers} {
		tree, err := Disk{}.NewTree(folder)
		succeed(t, err)
		description, _ := tree.Sharing(cache)
		descriptions = append(descriptions, description)
		succeed(t, tree.Close())
	}
	if descriptions[0] != descriptions[1] || descriptions[0] == descriptions[2] {
		t.Errorf("only the last folder should differ: %q", descriptions)
	}
}
