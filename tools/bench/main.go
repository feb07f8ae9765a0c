//go:build linux

// Command bench measures bin/ext: beside its peers, as its input grows, and at start-up.
// Everything is served from one loopback server. docs/reference/performance.md describes the method.
package main

import (
	"cmp"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"time"
)

// bench holds the settings of one run of the benchmarks.
type bench struct {
	ext string
	// baseline is another build of ext for the update section to compare with, or "".
	baseline string
	scratch  string
	runs     int
	// machineCode is what files are cut from.
	machineCode []byte
}

// section is a group of measurements that can be chosen by name.
type section struct {
	name string
	run  func(*bench) error
}

func sections() []section {
	return []section{
		{"race", (*bench).race}, {"tars", (*bench).tars}, {"warm", (*bench).warm}, {"memory", (*bench).memory}, {"growth", (*bench).growth},
		{"start", (*bench).startUp}, {"busy", (*bench).busyDisk}, {"update", (*bench).update}, {"delta", (*bench).delta},
		{"libraries", (*bench).libraries}, {"audit", (*bench).audit}, {"commands", (*bench).commands},
	}
}

func main() {
	if err := run(); err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(1)
	}
}

// run runs the sections that the arguments name, or all of them.
func run() (err error) {
	b := &bench{}
	flag.StringVar(&b.ext, "ext", "bin/ext", "the program to measure")
	flag.StringVar(&b.baseline, "baseline", "", "another build of ext, to compare updates with")
	flag.IntVar(&b.runs, "runs", 5, "runs of each install, whose median counts")
	flag.Parse()
	chosen := slices.DeleteFunc(sections(), func(s section) bool { return flag.NArg() > 0 && !slices.Contains(flag.Args(), s.name) })
	if len(chosen) < flag.NArg() || b.runs < 1 {
		return errors.New("usage: bench [-ext PROGRAM] [-baseline PROGRAM] [-runs N] [race|tars|warm|memory|growth|start|busy|update|delta|libraries|audit|commands]...") //nolint:revive,staticcheck // a synopsis, not a sentence
	}
	if b.ext, err = filepath.Abs(b.ext); err != nil {
		return err
	}
	if b.baseline != "" {
		if b.baseline, err = filepath.Abs(b.baseline); err != nil {
			return err
		}
	}
	if b.machineCode, err = compilerBytes(); err != nil {
		return err
	}
	// Nothing is deleted until the end, since ext4 is slow to reuse inodes that were just freed.
	if b.scratch, err = os.MkdirTemp("", "ext-bench-"); err != nil {
		return err
	}
	defer func() { err = cmp.Or(err, os.RemoveAll(b.scratch)) }()
	for _, s := range chosen {
		fmt.Printf("\n%s\n", strings.ToUpper(s.name))
		if err := s.run(b); err != nil {
			return fmt.Errorf("%s: %w", s.name, err)
		}
	}
	return nil
}

// home is an empty folder that serves one run as its home and its current folder.
type home string

func (b *bench) newHome() (home, error) {
	dir, err := os.MkdirTemp(b.scratch, "")
	return home(dir), err
}

func (h home) write(name, content string) error {
	path := filepath.Join(string(h), name)
	return cmp.Or(os.MkdirAll(filepath.Dir(path), 0o777), os.WriteFile(path, []byte(content), 0o666))
}

// command returns a command with an almost empty environment, so that the user's settings and caches play no part.
func (h home) command(line ...string) *exec.Cmd {
	cmd := exec.Command(line[0], line[1:]...)
	cmd.Dir = string(h)
	cmd.Env = []string{"PATH=" + os.Getenv("PATH"), "HOME=" + string(h), "CI=true", "DO_NOT_TRACK=1", "KREW_NO_UPGRADE_CHECK=1"}
	return cmd
}

// time runs a command, and returns how long it took.
func (h home) time(line ...string) (time.Duration, error) {
	began := time.Now()
	if out, err := h.command(line...).CombinedOutput(); err != nil {
		return 0, fmt.Errorf("%s: %w\n%s", line[0], err, out[max(len(out)-1000, 0):])
	}
	return time.Since(began), nil
}

// prepare makes an empty home for one run of a tool, and returns its command line.
func (b *bench) prepare(s *server, tool peer) (home, []string, error) {
	h, err := b.newHome()
	if err != nil {
		return "", nil, err
	}
	line, err := tool.prepare(h, s)
	return h, line, err
}

// cold times an install from an empty home.
func (b *bench) cold(s *server, tool peer) (time.Duration, error) {
	h, line, err := b.prepare(s, tool)
	if err != nil {
		return 0, err
	}
	return h.timeInstall(s, tool, line)
}

// timeInstall times a command with nothing left for the disk to write, and checks that it delivered every file.
func (h home) timeInstall(s *server, tool peer, line []string) (time.Duration, error) {
	syscall.Sync()
	took, err := h.time(line...)
	if found, want := h.countPayload(tool.folder), s.workload.packages*s.workload.files; err == nil && found != want {
		err = fmt.Errorf("%s left %d of %d files", tool.name, found, want)
	}
	return took, err
}

// countPayload counts the packages' files below a folder, to show that a tool really installed them.
func (h home) countPayload(folder string) (count int) {
	_ = filepath.WalkDir(filepath.Join(string(h), folder), func(path string, _ os.DirEntry, _ error) error { // what cannot be read is not counted
		if strings.HasSuffix(path, payloadSuffix) {
			count++
		}
		return nil
	})
	return count
}

// medians takes turns among the trials, so that a drift of the machine hits all alike.
func medians(runs int, trials ...func() (time.Duration, error)) ([]time.Duration, error) {
	times := make([][]time.Duration, len(trials))
	for range runs {
		for i, trial := range trials {
			took, err := trial()
			if err != nil {
				return nil, err
			}
			times[i] = append(times[i], took)
		}
	}
	middle := make([]time.Duration, len(trials))
	for i := range times {
		slices.Sort(times[i])
		middle[i] = times[i][runs/2]
	}
	return middle, nil
}

func ratio(a, b time.Duration) float64 { return float64(a) / float64(b) }
