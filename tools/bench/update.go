//go:build linux

package main

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"syscall"
	"time"
)

// update times the update of extensions that nobody has edited. Before ext replaces them and drops their
// backups, it must make sure that none holds a file of the operator's. It also times the other ways to delete a version.
func (b *bench) update() error {
	for _, content := range raceWorkloads() {
		if err := b.updateOn(content); err != nil {
			return err
		}
	}
	return nil
}

// updateOn prints the times for one workload, of which each of three servers has one version.
func (b *bench) updateOn(content workload) error {
	withBun := bunAndSync().isInstalled()
	var servers []*server
	for minor := range 3 {
		content.minorVersion = minor
		s, err := b.serve(content, withBun)
		if err != nil {
			return err
		}
		defer s.Close()
		servers = append(servers, s)
	}
	var names []string
	var trials []func() (time.Duration, error)
	addExt := func(name string, versionsLeft int, line ...string) {
		names = append(names, name)
		trials = append(trials, func() (time.Duration, error) { return b.afterFirstUpdate(servers, versionsLeft, line) })
	}
	addExt("ext update", 2, b.ext, "update", "--server", servers[2].URL)
	addExt("ext rollback", 1, b.ext, "rollback", "--yes")
	addExt("ext clean --backups", 1, b.ext, "clean", "--backups", "--yes")
	if b.baseline != "" {
		addExt("the baseline's update", 2, b.baseline, "update", "--server", servers[2].URL)
	}
	if withBun {
		names = append(names, bunAndSync().name)
		trials = append(trials, func() (time.Duration, error) { return b.secondUpdateByBun(servers) })
	}
	times, err := medians(b.runs, trials...)
	if err != nil {
		return err
	}
	fmt.Printf("  %-26s %7s %16s\n", content.name, "seconds", "over ext update")
	for i, name := range names {
		fmt.Printf("    %-24s %7.2f %16.2f\n", name, times[i].Seconds(), ratio(times[i], times[0]))
	}
	return nil
}

// afterFirstUpdate installs from the first server, updates from the second, and then times a command line.
// That must leave the files of so many versions, the backup included.
func (b *bench) afterFirstUpdate(servers []*server, versionsLeft int, line []string) (time.Duration, error) {
	h, err := b.newHome()
	if err != nil {
		return 0, err
	}
	program, content := line[0], servers[0].workload
	install := append([]string{program, "install", "--server", servers[0].URL}, servers[0].names(content.roots())...)
	servers[2].downloads.Store(0)
	var took time.Duration
	for _, step := range [][]string{install, {program, "update", "--server", servers[1].URL}, line} {
		syscall.Sync()
		if took, err = h.time(step...); err != nil {
			return 0, err
		}
	}
	if found, want := h.countPayload("extensions"), versionsLeft*content.packages*content.files; found != want {
		return 0, fmt.Errorf("%s left %d files instead of %d", line, found, want)
	}
	if slices.Contains(line, servers[2].URL) {
		return took, servers[2].checkAllDownloaded()
	}
	return took, nil
}

// secondUpdateByBun installs from each server in turn, and returns the last time.
func (b *bench) secondUpdateByBun(servers []*server) (took time.Duration, err error) {
	h, err := b.newHome()
	if err != nil {
		return 0, err
	}
	tool := bunAndSync()
	for _, s := range servers {
		// With its lock file, bun would leave the indirect dependencies as they are.
		if err := os.RemoveAll(filepath.Join(string(h), "bun.lock")); err != nil {
			return 0, err
		}
		line, err := tool.prepare(h, s)
		if err != nil {
			return 0, err
		}
		s.downloads.Store(0)
		if took, err = h.timeInstall(s, tool, line); err != nil {
			return 0, err
		}
	}
	return took, servers[2].checkAllDownloaded()
}

// checkAllDownloaded fails if the server has had fewer downloads than it has packages.
func (s *server) checkAllDownloaded() error {
	if count := s.downloads.Load(); count < int64(s.workload.packages) {
		return fmt.Errorf("the update downloaded %d of %d packages", count, s.workload.packages)
	}
	return nil
}
