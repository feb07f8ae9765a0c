//go:build linux

package main

import (
	"fmt"
	"time"
)

// audit compares an audit with outdated, with 1,000 extensions installed and locked.
func (b *bench) audit() error {
	s, err := b.serve(workload{packages: 1000, files: 1, fileSize: 100, levels: 4}, false)
	if err != nil {
		return err
	}
	defer s.Close()
	h, line, err := b.prepare(s, b.extSync("copy"))
	if err == nil {
		_, err = h.time(line...)
	}
	if err != nil {
		return err
	}
	times, err := medians(b.runs,
		func() (time.Duration, error) { return h.time(b.ext, "outdated", "--server", s.URL) },
		func() (time.Duration, error) { return h.time(b.ext, "audit", "--server", s.URL) })
	if err != nil {
		return err
	}
	fmt.Printf("  outdated %5.3f s  audit %5.3f s  %4.2f times\n", times[0].Seconds(), times[1].Seconds(), ratio(times[1], times[0]))
	return nil
}
