//go:build linux

package install_test

import (
	"archive/zip"
	"bytes"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"ext/internal/base/disk"
	"ext/internal/catalog"
	"ext/internal/install"
)

// operatorMark starts the content of each file that the operator writes, all of which must outlast every power loss.
const operatorMark = "the operator wrote "

// powerTrial is one command, during which the power fails at every flush.
type powerTrial struct {
	name    string
	prepare func(w *world)
	command command
	// busy has another program flush just before each power loss, so that ext's changes reach the disk earlier than it asked.
	busy   bool
	noSync bool
}

func powerTrials() []powerTrial {
	return []powerTrial{
		{name: "first install", prepare: func(w *world) { w.publish("a 1.0.0 b", "b 1.0.0") }, command: installing("a")},
		{name: "update", prepare: editedAndUpgradable, command: updating()},
		{name: "update of many files", prepare: upgradableToManyFiles, command: updating()},
		{name: "uninstall", prepare: editedAndUpgradable, command: uninstalling(install.UninstallOptions{Cascade: true}, "b")},
		{name: "park", prepare: func(w *world) { w.kind = "nextdesign"; editedAndUpgradable(w) }, command: disabling(false, "a")},
		{name: "reinstall", prepare: editedAndUpgradable, command: forcing("a")},
		{name: "rollback", prepare: then(editedAndUpgradable, updating()), command: rollingBack()},
	}
}

func editedAndUpgradable(w *world) {
	upgradable(w)
	w.write("a/lib/common.dll", operatorMark+"an edit")
	w.write("a/licence.key", operatorMark+"a new file")
}

// upgradableToManyFiles offers a version with so many files that the whole file system is flushed at once.
func upgradableToManyFiles(w *world) {
	editedAndUpgradable(w)
	content := files{"manifest.json": `{"Id": "a", "Version": "4.0.0", "Dependencies": "b"}`}
	for n := range 300 {
		content[fmt.Sprintf("lib/%d.dll", n)] = fmt.Sprint("library ", n)
	}
	var data bytes.Buffer
	archive := zip.NewWriter(&data)
	for name, text := range content {
		entry, err := archive.Create(name)
		must(w.t, err)
		_, err = entry.Write([]byte(text))
		must(w.t, err)
	}
	must(w.t, archive.Close())
	must(w.t, os.WriteFile(filepath.Join(w.registry, "a_4.0.0.zip"), data.Bytes(), 0o666))
	w.publish() // The client must read the registry again.
}

// TestPowerLoss copies a real file system's disk before each flush and after the command, and recovers from each copy.
func TestPowerLoss(t *testing.T) {
	t.Parallel()
	for _, fileSystem := range []string{"ext4", "xfs", "btrfs"} {
		t.Run(fileSystem, func(t *testing.T) {
			t.Parallel()
			withLoopDisk(t, fileSystem, func(d loopDisk, empty diskImage) {
				for _, trial := range powerTrials() {
					for _, trial.busy = range []bool{false, true} {
						t.Run(fmt.Sprintf("%s, busy=%t", trial.name, trial.busy), func(t *testing.T) {
							for _, fault := range trial.faults(t, d, empty) {
								t.Error(fault)
							}
						})
					}
				}
				t.Run("without flushes it fails", func(t *testing.T) {
					trial := powerTrial{prepare: editedAndUpgradable, command: updating(), busy: true, noSync: true}
					faults := trial.faults(t, d, empty)
					if len(faults) == 0 {
						t.Fatal("nothing was torn or lost, so the copies do not show a power loss")
					}
					t.Log("as expected:", faults[0])
				})
			})
		})
	}
}

// powerCut is the disk as a power loss left it.
type powerCut struct {
	moment string
	image  diskImage
}

// faults runs the command, restarts from each cut, and returns all that was torn or lost.
func (p powerTrial) faults(t *testing.T, d loopDisk, empty diskImage) (faults []error) {
	w := newWorld(t)
	w.app = filepath.Join(d.mountPoint, "app")
	dir := filepath.Join(w.app, "extensions")
	w.layout = catalog.Layout{Dir: dir, CatalogDir: dir}

	var before, after files
	var cuts []powerCut
	d.mounted(t, empty, func() {
		must(t, os.Mkdir(w.app, 0o777))
		p.prepare(w)
		must(t, d.flushAll())
		before = w.files()
		cuts = p.record(w, d)
		after = w.files()
	})
	if maps.Equal(before.visible(), after.visible()) {
		t.Fatal("the command changes nothing")
	}

	var oldCuts, newCuts int
	for i, cut := range cuts {
		d.mounted(t, cut.image, func() {
			recovered, err := restartAfterPowerLoss(w, before, after)
			switch {
			case err != nil:
			case maps.Equal(recovered, after):
				newCuts++
			case !maps.Equal(recovered, before):
				err = fmt.Errorf("the folder is torn: it differs from the old in %q and from the new in %q", recovered.differences(before), recovered.differences(after))
			case newCuts > 0 || i == len(cuts)-1:
				err = errors.New("the change was committed, and is lost")
			default:
				oldCuts++
			}
			if err != nil {
				faults = append(faults, fmt.Errorf("power loss %s: %w", cut.moment, err))
			}
		})
	}
	t.Logf("%d cuts: %d old, %d new", len(cuts), oldCuts, newCuts)
	if oldCuts == 0 && len(faults) == 0 {
		t.Fatal("no cut came before the commit")
	}
	return faults
}

// record runs the command, and returns each different state of the disk. The last is from after the command returned.
func (p powerTrial) record(w *world, d loopDisk) []powerCut {
	var cuts []powerCut
	// Flushes that follow each other with no change between them need only one flush by the other program.
	changed := true
	takeCut := func(moment string) error {
		if p.busy && changed {
			if err := d.flushUnrelatedFile(); err != nil {
				return err
			}
		}
		changed = false
		image, err := d.snapshot()
		if len(cuts) == 0 || !maps.Equal(image, cuts[len(cuts)-1].image) {
			cuts = append(cuts, powerCut{moment, image})
		}
		return err
	}
	var mutex sync.Mutex
	var cutErr error
	executor := w.executor(func(op disk.Op, path string) error {
		mutex.Lock()
		defer mutex.Unlock()
		if op == disk.OpSync {
			cutErr = errors.Join(cutErr, takeCut(fmt.Sprintf("%d, before the flush of %s", len(cuts)+1, strings.TrimPrefix(path, d.mountPoint))))
		} else {
			changed = true
		}
		return nil
	})
	executor.Disk.NoSync = p.noSync
	must(w.t, w.apply(executor, p.command))
	must(w.t, errors.Join(cutErr, takeCut("after the command")))
	return cuts
}

// restartAfterPowerLoss looks at the folder as a host would that starts first, and then recovers it.
func restartAfterPowerLoss(w *world, before, after files) (files, error) {
	found := w.files()
	for _, name := range []string{"extensions/a", "extensions/b", "extensions/c"} {
		if seen := found.below(name); !maps.Equal(seen, before.below(name)) && !maps.Equal(seen, after.below(name)) {
			return nil, fmt.Errorf("before recovery, a host sees %s torn", name)
		}
	}
	var warning error
	executor := w.executor(nil)
	executor.Reporter = reporter(func(format string, args ...any) { warning = fmt.Errorf(format, args...) })
	executor.Recover()
	if warning != nil {
		return nil, warning
	}
	recovered := w.files()
	contents := slices.Collect(maps.Values(recovered.below("extensions")))
	for name, content := range before {
		if strings.HasPrefix(content, operatorMark) && !slices.Contains(contents, content) {
			return nil, fmt.Errorf("the operator's %s is lost", name)
		}
	}
	return recovered, nil
}
