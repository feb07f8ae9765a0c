package archive

import (
	"context"
	"errors"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"

	"ext/internal/base/disk"
	"ext/internal/base/failure"
	"ext/internal/base/systemtest"
	"ext/internal/extension"
)

func TestFullDiskAtEachStep(t *testing.T) {
	members := []member{file("d/a", "x"), file("b", strings.Repeat("x", 2*bufferSize)), link("l", "b")}
	inBothFormats(t, "full", members, func(t *testing.T, data []byte) {
		p, workers := open(t, data, Options{}), NewWorkers()
		const steps = 7 // a folder, two files with three writes, a link
		for failing := range int32(steps + 1) {
			var step atomic.Int32
			root := t.TempDir()
			tree := newTree(t, disk.Disk{Guard: func(disk.Op, string) error {
				if step.Add(1) > failing {
					return syscall.ENOSPC
				}
				return nil
			}}, root)
			_, err := p.Unpack(t.Context(), tree, workers, nil)
			if failing == steps {
				systemtest.NeedSymlinks(t) // no earlier round got as far as making the link
				must(t, err)
			} else if !errors.Is(err, syscall.ENOSPC) || failure.KindOf(err) != failure.Failed || !strings.Contains(err.Error(), root) {
				t.Errorf("step %d: %v", failing, err)
			}
		}
	})
}

func TestCancelWithinAnEntry(t *testing.T) {
	inBothFormats(t, "cancel", []member{file("a", strings.Repeat("x", 20*bufferSize))}, func(t *testing.T, data []byte) {
		ctx, cancel := context.WithCancel(t.Context())
		defer cancel()
		root := t.TempDir()
		_, err := open(t, data, Options{}).Unpack(ctx, newTree(t, disk.Disk{}, root), NewWorkers(), func(float64) { cancel() })
		if written := len(listFolder(t, root)["a"]); failure.KindOf(err) != failure.Interrupted || written > bufferSize {
			t.Errorf("%v after %d bytes", err, written)
		}
	})
}

func TestPackagesShareWorkers(t *testing.T) {
	members := []member{file("a/a", strings.Repeat("a", fullBatch)), file("b/b", strings.Repeat("b", fullBatch))}
	workers := newWorkers(2, bufferSize)
	var group sync.WaitGroup
	for _, data := range slices.Repeat([][]byte{zipOf(t, members...), tarOf(t, members...)}, 4) {
		p, tree := open(t, data, Options{Target: extension.AllPlatforms}), newTree(t, disk.Disk{NoSync: true}, t.TempDir())
		group.Go(func() {
			fractions := make(chan float64, progressSteps+1)
			files, err := p.Unpack(t.Context(), tree, workers, func(fraction float64) { fractions <- fraction })
			close(fractions)
			var seen []float64
			for fraction := range fractions {
				seen = append(seen, fraction)
			}
			if err != nil || len(files) != 2 || slices.Min(seen) > 0.2 || slices.Max(seen) != 1 {
				t.Errorf("%v, %v, progress %v", files, err, seen)
			}
		})
	}
	group.Wait()
}
