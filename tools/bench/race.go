//go:build linux

package main

import (
	"fmt"
	"slices"
	"time"

	"github.com/mholt/archives"
)

// setWorkload is a typical set of extensions: a hundred small packages with dependencies, behind a network delay.
func setWorkload() workload {
	return workload{name: "set", packages: 100, files: 30, fileSize: 40_000, levels: 4, latency: 30 * time.Millisecond}
}

func raceWorkloads() []workload {
	return []workload{
		setWorkload(),
		{name: "big", packages: 1, files: 64, fileSize: 4 << 20},
		{name: "files", packages: 1, files: 20_000, fileSize: 3_000},
	}
}

// race times cold installs of the same files by ext and by its peers.
func (b *bench) race() error {
	tools := b.beside(others()...)
	for _, content := range raceWorkloads() {
		if err := b.raceOn(content, tools); err != nil {
			return err
		}
	}
	return nil
}

// tars times cold installs in which ext gets the very tarballs that bun gets, and then the same tars compressed with zstd.
func (b *bench) tars() error {
	tools := b.beside(bun(), bunAndSync())
	for _, compression := range []archives.Compression{archives.Gz{}, archives.Zstd{}} {
		for _, content := range raceWorkloads() {
			content.name, content.compression = content.name+" as .tar"+compression.Extension(), compression
			if err := b.raceOn(content, tools); err != nil {
				return err
			}
		}
	}
	return nil
}

// beside returns ext with and without flushing, and those of the peers that are installed.
func (b *bench) beside(peers ...peer) []peer {
	tools := []peer{b.extWith(), b.extWith("--no-fsync")}
	for _, other := range peers {
		if other.isInstalled() {
			tools = append(tools, other)
		} else {
			fmt.Printf("  %s: not installed\n", other.name)
		}
	}
	return tools
}

// raceOn prints each tool's time on one workload. The first two tools are ext with and without flushing.
func (b *bench) raceOn(content workload, tools []peer) error {
	s, err := b.serve(content, slices.ContainsFunc(tools, func(p peer) bool { return p.name == "bun" }))
	if err != nil {
		return err
	}
	defer s.Close()
	trials := make([]func() (time.Duration, error), len(tools))
	for i, tool := range tools {
		trials[i] = func() (time.Duration, error) { return b.cold(s, tool) }
	}
	times, err := medians(b.runs, trials...)
	if err != nil {
		return err
	}
	fmt.Printf("  %-26s %7s %10s %18s\n", content.name, "seconds", "over ext", "over --no-fsync")
	for i, tool := range tools {
		fmt.Printf("    %-24s %7.2f %10.2f %18.2f\n", tool.name, times[i].Seconds(), ratio(times[i], times[0]), ratio(times[i], times[1]))
	}
	return nil
}
