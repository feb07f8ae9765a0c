package txn_test

import (
	"errors"
	"maps"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"syscall"
	"testing"

	"ext/internal/base/disk"
	"ext/internal/base/sampletest"
	"ext/internal/base/systemtest"
	"ext/internal/install/txn"
)

var errDead = errors.New("the process is dead")

// projectWith returns a project's folder, and the folder below it that transactions change.
func projectWith(t *testing.T) (string, txn.Folder) {
	project := folderWith(t, contents{"settings": "old", "root/state": "old"}).Root
	check(t, os.Chmod(filepath.Join(project, "settings"), 0o600))
	return project, folderIn(project)
}

func folderIn(project string) txn.Folder {
	root := filepath.Join(project, "root")
	return txn.Folder{Root: root, Own: filepath.Join(root, ".own"), Disk: disk.Disk{NoSync: true}}
}

func readProject(t *testing.T, project string) contents {
	found := read(t, project)
	delete(found, "root/.own/lock")
	return found
}

// changeProject replaces one external file, makes another, and changes the folder.
func changeProject(t *testing.T, folder txn.Folder, verify func() error) error {
	tx, err := folder.Begin(t.Context(), txn.Wait{})
	if err != nil {
		return err
	}
	defer func() { _ = tx.Close() }()
	settings, settingsErr := tx.StageExternal(filepath.Join(folder.Root, "..", "settings"), []byte("old"), []byte("new"))
	lock, lockErr := tx.StageExternal(filepath.Join(folder.Root, "..", "lock"), nil, []byte("new"))
	state, stateErr := tx.StageFile([]byte("new"))
	if err := errors.Join(settingsErr, lockErr, stateErr); err != nil {
		return err
	}
	steps := []txn.Step{settings, lock, {Path: filepath.Join(folder.Root, "state"), Staged: state, File: true}}
	_, err = tx.Apply(t.Context(), txn.Batch{Steps: steps}, verify)
	return err
}

// crashBeforeCommit leaves every step applied, and the journal pending.
func crashBeforeCommit(t *testing.T, folder txn.Folder) {
	dead := false
	folder.Disk.Guard = func(disk.Op, string) error {
		if dead {
			return errDead
		}
		return nil
	}
	err := changeProject(t, folder, func() error {
		dead = true
		return nil
	})
	if !errors.Is(err, txn.ErrNotUndone) {
		t.Fatal(err)
	}
}

// crossDevice returns the system's error for a rename to another volume.
func crossDevice() error {
	if runtime.GOOS == "windows" {
		return syscall.Errno(17) // ERROR_NOT_SAME_DEVICE
	}
	return syscall.EXDEV
}

func TestACrashLeavesExternalFilesLikeTheFolder(t *testing.T) {
	for _, otherVolume := range []bool{false, true} {
		for crashAt := range sampletest.Steps(t) {
			project, folder := projectWith(t)
			// A guard sees the source of a rename, and the journal's draft is the only one in staging that must succeed.
			volume := func(op disk.Op, path string) error {
				data, _ := os.ReadFile(path)
				if otherVolume && op == disk.OpRename && strings.Contains(path, "staging") && len(data) == len("new") {
					return crossDevice()
				}
				return nil
			}
			crashing, changes := folder, 0
			folder.Disk.Guard = volume
			crashing.Disk.Guard = func(op disk.Op, path string) error {
				// The folder's own file gets a temporary name that this test does not know, so no crash leaves one.
				if strings.Contains(path, ".ext-") {
					return nil
				}
				if changes++; changes >= crashAt {
					return errDead
				}
				return volume(op, path)
			}
			want := contents{"settings": "new", "lock": "new", "root/state": "new"}
			if changeProject(t, crashing, passes) != nil {
				want = contents{"settings": "old", "root/state": "old"}
			}
			check(t, folder.Recover())
			if got := readProject(t, project); !maps.Equal(got, want) {
				t.Fatalf("after a crash at change %d: got %v, want %v", crashAt, got, want)
			}
			if info, err := os.Stat(filepath.Join(project, "settings")); err != nil || (systemtest.HasModes() && info.Mode() != 0o600) {
				t.Fatalf("after a crash at change %d, the file is no longer private: %v", crashAt, err)
			}
			if changes < crashAt {
				break
			}
		}
	}
}

func TestACrashNeverTearsAFileThatIsWrittenInPlace(t *testing.T) {
	for _, old := range []string{"o", "much longer"} {
		for crashAt, changes := 1, 1; changes >= crashAt-1; crashAt++ {
			project := folderWith(t, contents{"settings": old}).Root
			settings := filepath.Join(project, "settings")
			check(t, os.Link(settings, filepath.Join(project, "other")))
			crashing := folderIn(project)
			changes = 0
			crashing.Disk.Guard = func(disk.Op, string) error {
				if changes++; changes >= crashAt {
					return errDead
				}
				return nil
			}
			want := old
			if tx, err := crashing.Begin(t.Context(), txn.Wait{}); err == nil {
				step, err := tx.StageExternal(settings, []byte(old), []byte("new"))
				if err == nil {
					_, err = tx.Apply(t.Context(), txn.Batch{Steps: []txn.Step{step}}, passes)
				}
				if err == nil {
					want = "new"
				}
				_ = tx.Close()
			}
			check(t, folderIn(project).Recover())
			if got := readProject(t, project); !maps.Equal(got, contents{"settings": want, "other": want}) {
				t.Fatalf("after a crash at change %d: got %q, want %q under both names", crashAt, got, want)
			}
		}
	}
}

func TestAnEditOfAnExternalFileIsNeverLost(t *testing.T) {
	project, folder := projectWith(t)
	edit := func() { check(t, os.WriteFile(filepath.Join(project, "settings"), []byte("edited"), 0o600)) }
	want := contents{"settings": "edited", "root/state": "old"}

	crashBeforeCommit(t, folder)
	edit()
	check(t, folder.Recover())
	if got := readProject(t, project); !maps.Equal(got, want) {
		t.Errorf("after an edit that followed a crash: got %v", got)
	}

	err := changeProject(t, folder, passes)
	if got := readProject(t, project); err == nil || !strings.Contains(err.Error(), "was changed while") || !maps.Equal(got, want) {
		t.Errorf("after an edit that came before the swap: got %v, %v", got, err)
	}
}

func TestAnExternalFileMayHaveItsNewContentAlready(t *testing.T) {
	project, folder := projectWith(t)
	check(t, os.WriteFile(filepath.Join(project, "lock"), []byte("new"), 0o600))
	err := changeProject(t, folder, func() error { return errDead })
	if got := readProject(t, project); !errors.Is(err, errDead) || !maps.Equal(got, contents{"settings": "old", "lock": "new", "root/state": "old"}) {
		t.Errorf("after a failure: got %v, %v", got, err)
	}
	check(t, changeProject(t, folder, passes))
}

func TestACopiedProjectRecoversItsOwnFiles(t *testing.T) {
	project, folder := projectWith(t)
	crashBeforeCommit(t, folder)
	before, copied := readProject(t, project), t.TempDir()
	check(t, os.CopyFS(copied, os.DirFS(project)))
	check(t, folderIn(copied).Recover())
	if got := readProject(t, copied); !maps.Equal(got, contents{"settings": "old", "root/state": "old"}) {
		t.Errorf("the copy has %v", got)
	}
	if got := readProject(t, project); !maps.Equal(got, before) {
		t.Errorf("the original has %v", got)
	}
}
