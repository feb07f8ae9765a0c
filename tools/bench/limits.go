//go:build linux

package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"sync"
	"time"

	"ext/internal/base/quantity"
)

// memory reports ext's peak resident size, and checks that a second install downloads nothing.
func (b *bench) memory() error {
	// A child of this process would inherit its peak, so a small program in between measures.
	const measurer = "/usr/bin/time"
	if _, err := os.Stat(measurer); err != nil {
		fmt.Println("  needs GNU time at " + measurer)
		return nil
	}
	many := setWorkload()
	many.name, many.levels = "100 packages at once", 0
	for _, content := range []workload{{name: "one package of 3 GiB unpacked", packages: 1, files: 768, fileSize: 4 << 20}, many} {
		s, err := b.serve(content, false)
		if err != nil {
			return err
		}
		h, err := b.newHome()
		line, _ := b.extWith("--jobs", "100").prepare(h, s) // it lays out nothing
		if err == nil {
			_, err = h.time(append([]string{measurer, "-f", "%M", "-o", "peak"}, line...)...)
		}
		downloads := s.downloads.Load()
		if err == nil {
			_, err = h.time(append(line, "--dir", "again")...)
		}
		s.Close()
		var peak int
		if text, readErr := os.ReadFile(filepath.Join(string(h), "peak")); err == nil {
			_, err = fmt.Sscan(string(text), &peak)
			err = errors.Join(readErr, err)
		}
		if err != nil {
			return err
		}
		fmt.Printf("  %-32s %9s each, peak %3d MiB; again from the cache: %d downloads\n",
			content.name, quantity.Size(s.releases[0].FileSize), peak>>10, s.downloads.Load()-downloads)
	}
	return nil
}

// growth compares an install with one of ten times the size.
func (b *bench) growth() error {
	for _, grow := range []func(int) workload{
		func(n int) workload {
			return workload{name: "extensions", packages: n, files: 3, fileSize: 1000, levels: 4}
		},
		func(n int) workload { return workload{name: "files", packages: 1, files: 25 * n, fileSize: 1000} },
		func(n int) workload {
			return workload{name: "releases", packages: 1, files: 1, fileSize: 1000, spareReleases: 50 * n}
		},
	} {
		var trials []func() (time.Duration, error)
		var sizes []int
		for _, content := range []workload{grow(200), grow(2000)} {
			s, err := b.serve(content, false)
			if err != nil {
				return err
			}
			defer s.Close()
			trials = append(trials, func() (time.Duration, error) { return b.cold(s, b.extWith()) })
			sizes = append(sizes, max(content.packages, content.files, content.spareReleases))
		}
		times, err := medians(b.runs, trials...)
		if err != nil {
			return err
		}
		fmt.Printf("  %-14s %6d: %5.2f s  %7d: %5.2f s  %5.1f times\n",
			grow(0).name, sizes[0], times[0].Seconds(), sizes[1], times[1].Seconds(), ratio(times[1], times[0]))
	}
	return nil
}

// startUp times the quick commands with 1,000 extensions installed.
func (b *bench) startUp() error {
	const runs = 101
	s, err := b.serve(workload{packages: 1000, files: 1, fileSize: 100, levels: 4}, false)
	if err != nil {
		return err
	}
	defer s.Close()
	h, err := b.newHome()
	if err != nil {
		return err
	}
	line, _ := b.extWith().prepare(h, s) // it lays out nothing
	if _, err := h.time(line...); err != nil {
		return err
	}
	lines := [][]string{
		{b.ext, "version"}, {b.ext, "list"}, {b.ext, "list", "--json"},
		{b.ext, "__complete", "uninstall", "p"}, {b.ext, "install", packageName(0)},
	}
	if krew, err := exec.LookPath("krew"); err == nil {
		lines = append(lines, []string{krew, "version"})
	}
	trials := make([]func() (time.Duration, error), len(lines))
	for i, line := range lines {
		trials[i] = func() (time.Duration, error) { return h.time(line...) }
	}
	times, err := medians(runs, trials...)
	if err != nil {
		return err
	}
	for i, line := range lines {
		name := fmt.Sprint(slices.Concat([]string{filepath.Base(line[0])}, line[1:]))
		fmt.Printf("  %-32s %5.1f ms  %4.1f times ext version\n", name[1:len(name)-1], times[i].Seconds()*1000, ratio(times[i], times[0]))
	}
	return nil
}

// busyDisk times small installs while another writer keeps the disk busy, which a flush of the whole file system would wait for.
func (b *bench) busyDisk() error {
	for _, files := range []int{30, 400} {
		s, err := b.serve(workload{packages: 1, files: files, fileSize: 40_000}, false)
		if err != nil {
			return err
		}
		defer s.Close()
		times, err := medians(b.runs,
			func() (time.Duration, error) { return b.cold(s, b.extWith()) },
			func() (time.Duration, error) { return b.besideWriter(s) })
		if err != nil {
			return err
		}
		fmt.Printf("  %3d files  quiet disk %5.2f s  busy disk %5.2f s\n", files, times[0].Seconds(), times[1].Seconds())
	}
	return nil
}

// besideWriter times an install while this process writes gigabytes to another file without flushing them.
func (b *bench) besideWriter(s *server) (time.Duration, error) {
	const headStart, most = 1 << 30, 3 << 30
	h, err := b.newHome()
	if err != nil {
		return 0, err
	}
	otherFile, err := os.Create(filepath.Join(string(h), "other"))
	if err != nil {
		return 0, err
	}
	defer func() { _, _ = otherFile.Close(), os.Remove(otherFile.Name()) }() // the scratch folder goes at the end anyway
	ctx, stop := context.WithCancel(context.Background())
	chunk, written := bytes.Repeat([]byte{1}, 1<<20), 0
	var writeErr error
	writeUpTo := func(limit int) {
		for ; written < limit && writeErr == nil && ctx.Err() == nil; written += len(chunk) {
			_, writeErr = otherFile.Write(chunk)
		}
	}
	writeUpTo(headStart)
	var writer sync.WaitGroup
	writer.Go(func() { writeUpTo(most) })
	line, _ := b.extWith().prepare(h, s) // it lays out nothing
	took, err := h.time(line...)
	stop()
	writer.Wait()
	return took, errors.Join(err, writeErr)
}
