package disk

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"sync/atomic"
	"testing"

	"golang.org/x/sys/unix"
)

// flushMany flushes more files than are usually flushed one by one, and reports whether that happened all the same.
func flushMany(t *testing.T, dir string) (oneByOne bool, err error) {
	t.Helper()
	for n := range fewFiles + 1 {
		must(t, os.WriteFile(filepath.Join(dir, fmt.Sprint(n)), nil, 0o666))
	}
	flushes := 0
	err = Disk{Guard: func(Op, string) error { flushes++; return nil }}.Flush(dir)
	return flushes > fewFiles+1, err
}

func answerSyncfs(t *testing.T, answer error) {
	syncfs = func(int) error { return answer }
	t.Cleanup(func() { syncfs = unix.Syncfs })
}

func TestRefusedSyncfsFallsBack(t *testing.T) {
	needSyncfs(t)
	for _, refusal := range []error{unix.ENOSYS, unix.EPERM} {
		answerSyncfs(t, refusal)
		if oneByOne, err := flushMany(t, t.TempDir()); !oneByOne || err != nil {
			t.Errorf("after %v: one by one is %v, with error %v", refusal, oneByOne, err)
		}
	}
	answerSyncfs(t, unix.EIO)
	if _, err := flushMany(t, t.TempDir()); !errors.Is(err, unix.EIO) {
		t.Errorf("a failed write was reported as %v", err)
	}
}

func mountWith(t *testing.T, program string, args ...string) string {
	t.Helper()
	dir := t.TempDir()
	if out, err := exec.CommandContext(t.Context(), program, append(args, dir)...).CombinedOutput(); err != nil {
		t.Skipf("cannot mount: %v: %s", err, out)
	}
	t.Cleanup(func() { must(t, unix.Unmount(dir, unix.MNT_DETACH)) })
	return dir
}

func overlayOn(t *testing.T, dir string) string {
	t.Helper()
	for _, name := range []string{"upper", "work"} {
		must(t, os.Mkdir(filepath.Join(dir, name), 0o777))
	}
	return mountWith(t, "mount", "-t", "overlay", "-o", fmt.Sprintf("lowerdir=%s,upperdir=%s/upper,workdir=%s/work", t.TempDir(), dir, dir), "overlay")
}

func TestSyncfsOnlyWhereItIsHonoured(t *testing.T) {
	if os.Geteuid() != 0 {
		t.Skip("only root can mount")
	}
	answerSyncfs(t, nil)
	for name, c := range map[string]struct {
		mount    func(*testing.T) string
		oneByOne bool
	}{
		"FUSE": {func(t *testing.T) string { return mountWith(t, "bindfs", t.TempDir()) }, true},
		// An overlay refuses bindfs as its upper layer, so tmpfs stands for one without a block device.
		"overlay on tmpfs": {func(t *testing.T) string { return overlayOn(t, mountWith(t, "mount", "-t", "tmpfs", "none")) }, true},
		"overlay on ext4": {func(t *testing.T) string {
			var stat unix.Statfs_t
			dir := t.TempDir()
			must(t, unix.Statfs(dir, &stat))
			if stat.Type != unix.EXT4_SUPER_MAGIC || kernelMajor() < 5 {
				t.Skip("this needs a temporary folder on ext4, and Linux 5")
			}
			return overlayOn(t, dir)
		}, false},
	} {
		t.Run(name, func(t *testing.T) {
			if oneByOne, err := flushMany(t, c.mount(t)); oneByOne != c.oneByOne || err != nil {
				t.Errorf("one by one is %v, with error %v", oneByOne, err)
			}
		})
	}
}

// The kernel reports a failed write only once, so an early flush that hears of it must pass it on.
func TestAnEarlyFlushKeepsItsFailure(t *testing.T) {
	needSyncfs(t)
	var calls atomic.Int64
	syncfs = func(int) error {
		if calls.Add(1) == 1 {
			return unix.EIO
		}
		return nil
	}
	t.Cleanup(func() { syncfs = unix.Syncfs })
	d, dir := Disk{early: &earlyFlusher{}}, t.TempDir()
	for i := range earlyFlushEvery / smallestBlock {
		if i == fewFiles && calls.Load() > 0 {
			t.Fatal("a few files made the whole file system flush")
		}
		must(t, d.WriteFile(filepath.Join(dir, strconv.Itoa(i)), []byte("x")))
	}
	_ = d.early.wait() // so that the early flush is the one that fails
	if err := d.Flush(dir); !errors.Is(err, unix.EIO) || calls.Load() != 2 {
		t.Errorf("after %d calls of syncfs, the failed write was reported as %v", calls.Load(), err)
	}
}

func TestFlushSoonOnlyAfterManyFiles(t *testing.T) {
	needSyncfs(t)
	answerSyncfs(t, unix.EIO)
	for files, want := range map[int]error{fewFiles: nil, fewFiles + 1: unix.EIO} {
		d, dir := Disk{early: &earlyFlusher{}}, t.TempDir()
		write := func(name string) { must(t, d.WriteFile(filepath.Join(dir, name), nil)) }
		for i := range files {
			write(strconv.Itoa(i))
		}
		must(t, d.early.wait())
		d.FlushSoon()
		write("last")
		if err := d.early.wait(); !errors.Is(err, want) {
			t.Errorf("after %d files, the background flush gave %v", files, err)
		}
	}
}
