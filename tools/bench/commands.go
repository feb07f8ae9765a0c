//go:build linux

package main

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"time"
)

const (
	smallJob, largeJob = 100, 1000
	// mostGrowth is how many times as long a job of ten times the size may take before the table marks it.
	mostGrowth = 15
)

// step is one command of the table.
type step struct {
	// line holds its arguments. A word in capitals stands for the arguments that job.words has for it.
	line string
	// says must be in the command's output, to show that it did the job. Where it is "", the exit code must do.
	says string
}

// registrySteps are the commands that use a registry, in an order in which each finds work to do.
func registrySteps() []step {
	return []step{
		{"publish FIRST", "LAST"},
		{"query p", "LAST"},
		{"info LAST", "1.0.0"},
		{"download ROOTS --with-deps -o saved --cache-dir saved-cache", "LAST"},
		{"install ROOTS", "LAST"},
		{"install ROOTS --dir from-cache", "LAST"},
		{"store add ROOTS --root store", "LAST"},
		{"init", "ext.yaml"},
		{"add ROOTS", "ext.yaml"},
		{"sync --frozen", ""},
		{"sync --frozen --dir synced", "LAST"},
		{"publish SECOND", "LAST"},
		{"outdated", "1.1.0"},
		{"audit", ""},
		{"lock --upgrade", "1.1.0"},
		{"update", "1.1.0"},
		{"publish --withdraw NEWEST", "LAST"},
	}
}

// localSteps are the other commands. They follow the steps of a registry that is a folder.
func localSteps() []step {
	return []step{
		{"list", "LAST"},
		{"list --tree", "LAST"},
		{"list --format cyclonedx", "LAST"},
		{"why LAST", "needs"},
		{"verify", "LAST"},
		{"verify --repair", "LAST"},
		{"host plan", ""},
		{"host tree", ""},
		{"pin IDS", "LAST"},
		{"unpin IDS", "LAST"},
		{"auto-update on IDS", "LAST"},
		{"disable IDS", "LAST"},
		{"enable IDS", "LAST"},
		{"rollback IDS", "1.0.0"},
		{"history", "rollback"},
		{"uninstall IDS", "LAST"},
		{"clean --backups", "LAST"},
		{"store list --root store", "LAST"},
		{"store locate SPECS --root store", "LAST"},
		{"store remove SPECS --root store", "LAST"},
		{"new source", "source"},
		{"validate FIRST", "LAST"},
		{"pack source -o packed", "packed"},
		{"keygen --no-password -s key", "key"},
		{"sign FIRST -s key", "LAST"},
		{"index registry", "index.json"},
		{"cache size", ""},
		{"cache clean", ""},
		{"config", "server"},
		{"completion bash", "ext"},
		{"version", "ext"},
	}
}

// cost is what one command took. The processor time is ext's alone, without the registry's.
type cost struct{ elapsed, processor time.Duration }

// commands prints one table of all commands at two sizes, through each kind of registry.
func (b *bench) commands() error {
	kinds := installedKinds()
	fmt.Printf("  %-11s %-38s %19s %19s %19s\n", "", "", fmt.Sprint(smallJob, " extensions"), fmt.Sprint(largeJob, " extensions"), "growth")
	fmt.Printf("  %-11s %-38s %s\n", "registry", "milliseconds", strings.Repeat("  elapsed processor ", 3))
	for i, kind := range kinds {
		steps := registrySteps()
		if i == 0 {
			steps = append(steps, localSteps()...)
		}
		small, err := b.leastCosts(kind, steps, smallJob, b.runs)
		if err != nil {
			return err
		}
		// The large job runs once, since it takes minutes and noise matters less for it.
		large, err := b.runSteps(kind, steps, largeJob)
		if err != nil {
			return err
		}
		for n, s := range steps {
			elapsedGrowth, processorGrowth, mark := ratio(large[n].elapsed, small[n].elapsed), ratio(large[n].processor, small[n].processor), ""
			if max(elapsedGrowth, processorGrowth) > mostGrowth {
				mark = "  too steep"
			}
			fmt.Printf("  %-11s %-38.38s %9d %9d %9d %9d %9.1f %9.1f%s\n", kind.name, s.line, small[n].elapsed.Milliseconds(), small[n].processor.Milliseconds(),
				large[n].elapsed.Milliseconds(), large[n].processor.Milliseconds(), elapsedGrowth, processorGrowth, mark)
		}
	}
	return nil
}

// leastCosts runs the steps several times, each time with a new home and registry, and returns the least that each took.
func (b *bench) leastCosts(kind registryKind, steps []step, size, runs int) (least []cost, err error) {
	for range runs {
		costs, err := b.runSteps(kind, steps, size)
		if err != nil {
			return nil, err
		}
		for i := range least {
			costs[i] = cost{min(costs[i].elapsed, least[i].elapsed), min(costs[i].processor, least[i].processor)}
		}
		least = costs
	}
	return least, nil
}

// runSteps starts an empty registry, and times each step in a new home.
func (b *bench) runSteps(kind registryKind, steps []step, size int) ([]cost, error) {
	h, err := b.newHome()
	if err != nil {
		return nil, err
	}
	registry, err := kind.start(b, h)
	if err != nil {
		return nil, err
	}
	defer registry.stop()
	j, err := newJob(h, kind, size)
	if err != nil {
		return nil, err
	}
	costs := make([]cost, len(steps))
	for i, s := range steps {
		if costs[i], err = j.run(b.ext, registry, s); err != nil {
			return nil, fmt.Errorf("ext %s, with %d extensions in %s: %w", s.line, size, kind.name, err)
		}
	}
	return costs, nil
}

// job is a home with two versions of a number of extensions, ready to be published.
type job struct {
	home home
	// words has the arguments for each word in capitals of a step.
	words map[string][]string
}

func newJob(h home, kind registryKind, size int) (job, error) {
	shape, last := workload{packages: size, levels: 4}, packageName(size-1)
	words := map[string][]string{"LAST": {last}, "NEWEST": {last + "@1.1.0"}}
	for n := range size {
		id := packageName(n)
		words["IDS"], words["SPECS"] = append(words["IDS"], id), append(words["SPECS"], id+"@1.0.0")
		for word, version := range map[string]string{"FIRST": "1.0.0", "SECOND": "1.1.0"} {
			name := filepath.Join("packages", id+"_"+version+kind.suffix)
			words[word] = append(words[word], name)
			if err := h.write(name, string(kind.pack(id, version, shape.needs(n)))); err != nil {
				return job{}, err
			}
		}
	}
	words["ROOTS"] = words["IDS"][:shape.roots()]
	// The source folder that is packed has a file for each extension of the job.
	for n := range size {
		if err := h.write(filepath.Join("payload", payloadName(n)), packageName(n)); err != nil {
			return job{}, err
		}
	}
	return job{h, words}, nil
}

// run times one step, and checks its output.
func (j job) run(ext string, registry runningRegistry, s step) (cost, error) {
	var args []string
	for word := range strings.FieldsSeq(s.line) {
		if many, found := j.words[word]; found {
			args = append(args, many...)
		} else {
			args = append(args, word)
		}
	}
	server := registry.readAt
	switch args[0] {
	case "publish":
		server = registry.publishAt
		if _, err := os.Stat(filepath.Join(string(j.home), "token")); err == nil {
			args = append(args, "--token-file", "token")
		}
	case "pack":
		if err := os.Rename(filepath.Join(string(j.home), "payload"), filepath.Join(string(j.home), "source", "payload")); err != nil {
			return cost{}, err
		}
	}
	cmd := j.home.command(slices.Concat([]string{ext}, args)...)
	cmd.Env = append(cmd.Env, "EXT_SERVER="+server)
	syscall.Sync()
	began := time.Now()
	out, err := cmd.CombinedOutput()
	elapsed := time.Since(began)
	if says := strings.ReplaceAll(s.says, "LAST", j.words["LAST"][0]); err != nil || !strings.Contains(string(out), says) {
		return cost{}, fmt.Errorf("%w\n%s", cmp.Or(err, fmt.Errorf("its output lacks %q", says)), out[max(len(out)-1000, 0):])
	}
	return cost{elapsed, cmd.ProcessState.UserTime() + cmd.ProcessState.SystemTime()}, nil
}
