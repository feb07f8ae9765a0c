package archive

import (
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"runtime"
	"testing"

	"github.com/mholt/archives"
	"golang.org/x/sync/errgroup"

	"ext/internal/base/disk"
)

func BenchmarkUnpack(b *testing.B) {
	for _, shape := range []struct {
		name                  string
		packages, files, size int
	}{{"set", 100, 30, 40_000}, {"big", 1, 64, 4 << 20}, {"files", 1, 20_000, 3_000}} {
		for _, container := range []string{"zip", "tar.gz", "tar.zst"} {
			b.Run(shape.name+"/"+container, func(b *testing.B) {
				path := save(b, packAs(b, container, machineCode(b, shape.files, shape.size)))
				b.SetBytes(int64(shape.packages * shape.files * shape.size))
				b.ReportAllocs()
				for b.Loop() {
					root, workers := b.TempDir(), NewWorkers()
					var group errgroup.Group
					group.SetLimit(2 * runtime.GOMAXPROCS(0))
					for i := range shape.packages {
						group.Go(func() error { return unpackInto(b, path, filepath.Join(root, fmt.Sprint(i)), workers) })
					}
					must(b, group.Wait())
					b.StopTimer()
					must(b, disk.Disk{}.RemoveAll(root))
					b.StartTimer()
				}
			})
		}
	}
}

func packAs(b *testing.B, container string, members []member) []byte {
	switch container {
	case "tar.gz":
		return compress(b, archives.Gz{}, tarOf(b, members...))
	case "tar.zst":
		return compress(b, archives.Zstd{}, tarOf(b, members...))
	}
	return zipOf(b, members...)
}

// machineCode cuts files from the test's own binary, so that they pack like real libraries.
func machineCode(b *testing.B, count, size int) []member {
	self, err := os.Executable()
	must(b, err)
	binary, err := os.ReadFile(self)
	must(b, err)
	code, random := string(binary), rand.New(rand.NewPCG(1, 1))
	members := make([]member, count)
	for i := range members {
		start := random.IntN(len(code) - size)
		members[i] = file(fmt.Sprintf("lib/d%d/f%d.dll", i/100, i), code[start:start+size])
	}
	return members
}

func unpackInto(b *testing.B, path, dir string, workers *Workers) error {
	p, err := openPath(b.Context(), path, "demo.zip", stagingIn(dir, disk.Disk{NoSync: true}, workers))
	if err != nil {
		return err
	}
	defer p.Close()
	root := dir + ".unpacked"
	if err := p.MoveStaged(root); err != nil {
		return err
	}
	tree, err := disk.Disk{NoSync: true}.NewTree(root)
	if err != nil {
		return err
	}
	defer func() { _ = tree.Close() }()
	_, err = p.Unpack(b.Context(), tree, workers, nil)
	return err
}
