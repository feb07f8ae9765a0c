//go:build linux

package main

import (
	"archive/tar"
	"archive/zip"
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"time"

	"github.com/mholt/archives"
	"golang.org/x/sync/errgroup"
)

const (
	// payloadSuffix makes the files look like assemblies, which an update looks into.
	payloadSuffix  = ".dll"
	filesPerFolder = 100
)

// workload describes a registry's content.
type workload struct {
	name                      string
	packages, files, fileSize int
	// levels is the depth of the dependencies: each package needs two of the next level. 0 means none.
	levels  int
	latency time.Duration
	// spareReleases are listed, but not installed.
	spareReleases int
	// minorVersion is the N of version 1.N.0. Each version has other bytes in its files.
	minorVersion int
	// compression is that of the tars that ext gets. If it is nil, ext gets zips.
	compression archives.Compression
}

// builtPackage is one package, as ext gets it and perhaps as an npm tarball.
type builtPackage struct {
	name, version string
	needs         []string
	forExt, tgz   []byte
}

// compilerBytes is real machine code, which packs as extensions do.
func compilerBytes() ([]byte, error) {
	dir, err := exec.Command("go", "env", "GOTOOLDIR").Output()
	if err != nil {
		return nil, err
	}
	return os.ReadFile(filepath.Join(strings.TrimSpace(string(dir)), "compile"))
}

func packageName(n int) string { return fmt.Sprintf("p%04d", n) }

// roots counts the packages that are asked for by name.
func (s workload) roots() int { return s.packages / max(s.levels, 1) }

// needs returns the two packages of the next level that package n depends on.
func (s workload) needs(n int) []string {
	width := s.roots()
	next := (n/width + 1) * width
	if next >= s.packages {
		return nil
	}
	return []string{packageName(next + n%width), packageName(next + (n+width/3)%width)}
}

// build makes each package for ext and, if a peer needs that, as an npm tarball of the same files.
func (s workload) build(machineCode []byte, forNPM bool) ([]builtPackage, error) {
	packages := make([]builtPackage, s.packages)
	var group errgroup.Group
	group.SetLimit(2 * runtime.NumCPU())
	for n := range packages {
		b := &packages[n]
		b.name, b.version, b.needs = packageName(n), fmt.Sprintf("1.%d.0", s.minorVersion), s.needs(n)
		random := rand.New(rand.NewPCG(uint64(n), uint64(s.minorVersion)))
		files := make([]file, s.files)
		for i := range files {
			start := random.IntN(len(machineCode) - s.fileSize)
			files[i] = file{payloadName(i), machineCode[start : start+s.fileSize]}
		}
		inTarball := append([]file{{"package.json", asJSON(npmVersionOf(b))}}, files...)
		group.Go(func() (err error) {
			if s.compression == nil {
				b.forExt, err = zipOf(files)
			} else {
				b.forExt, err = tarballOf(inTarball, s.compression)
			}
			return err
		})
		if forNPM {
			group.Go(func() (err error) {
				b.tgz, err = tarballOf(inTarball, archives.Gz{})
				return err
			})
		}
	}
	return packages, group.Wait()
}

func payloadName(n int) string {
	return fmt.Sprintf("lib/%d/%d%s", n/filesPerFolder, n, payloadSuffix)
}

type file struct {
	name    string
	content []byte
}

func zipOf(files []file) ([]byte, error) {
	var out bytes.Buffer
	archive := zip.NewWriter(&out)
	for _, f := range files {
		entry, err := archive.Create(f.name)
		if err == nil {
			_, err = entry.Write(f.content)
		}
		if err != nil {
			return nil, err
		}
	}
	err := archive.Close()
	return out.Bytes(), err
}

func tarballOf(files []file, compression archives.Compression) ([]byte, error) {
	var out bytes.Buffer
	compressor, err := compression.OpenWriter(&out)
	if err != nil {
		return nil, err
	}
	archive := tar.NewWriter(compressor)
	for _, f := range files {
		err := archive.WriteHeader(&tar.Header{Name: "package/" + f.name, Mode: 0o644, Size: int64(len(f.content))})
		if err == nil {
			_, err = archive.Write(f.content)
		}
		if err != nil {
			return nil, err
		}
	}
	err = cmp.Or(archive.Close(), compressor.Close())
	return out.Bytes(), err
}

func asJSON[T any](value T) []byte {
	data, err := json.Marshal(value)
	if err != nil {
		panic(err) // all documents here are plain structs
	}
	return data
}
