package deps

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"ext/internal/base/failure"
	"ext/internal/base/sampletest"
)

func randomScenario(rng *rand.Rand) scenario {
	ids := []string{"a", "b", "c", "d", "e"}[:3+rng.IntN(3)]
	versions := []string{"1.0.0", "1.1.0", "2.0.0-rc.1", "2.0.0", "3.0.0"}
	ranges := []string{"", "", "", "@^1", "@^1", "@>=2", "@<3", "@>=1.1", "@!=2.0.0", "@>=2.0.0-rc.1", "@1.1.0"}
	rarely := func(odds int, word string) string {
		if rng.IntN(odds) == 0 {
			return " " + word
		}
		return ""
	}
	spec := func(id string) string { return " " + id + ranges[rng.IntN(len(ranges))] }
	ranked := slices.Clone(ids)
	shuffle(rng, ranked)
	var w scenario
	crowded := rng.IntN(4)
	for i, id := range ranked {
		var lines []string
		for _, version := range versions {
			line := id + " " + version + rarely(25, "missing")
			for j, other := range ranked {
				if (j > i && rng.IntN(5) < 2) || (j < i && rng.IntN(14) == 0) || (j == i && rng.IntN(80) == 0) {
					line += spec(other)
				}
			}
			lines = append(lines, line)
			if rng.IntN(3) > 0 {
				w.published += line + rarely(15, "+withdrawn") + rarely(15, "+min=3") + rarely(15, "+os=windows") + ";"
				w.published += rarely(15, id+" "+version+" +os=macos;")
			}
		}
		if rng.IntN(3) < crowded {
			w.installed += lines[rng.IntN(1+rng.IntN(len(lines)))] + rarely(8, "+pinned") + ";"
		}
	}
	w.command = []string{"install", "update"}[rng.IntN(2)] + rarely(8, "--pre") + rarely(8, "--down")
	for range rng.IntN(3) {
		w.command += spec(ids[rng.IntN(len(ids))])
	}
	if strings.HasPrefix(w.command, "install") {
		w.command += " " + ranked[0]
		w.files = rarely(8, ranked[1]+" 1.1.0"+spec(ranked[2]))
	}
	w.locked = rarely(8, ranked[2]+" 1.0.5")
	return w
}

func shuffle[T any](rng *rand.Rand, list []T) {
	rng.Shuffle(len(list), func(i, j int) { list[i], list[j] = list[j], list[i] })
}

func outcome(solution *Solution, err error) string {
	if err != nil {
		return err.Error() + "\nhint: " + failure.HintOf(err)
	}
	return spell(solution.Releases)
}

func TestAgainstBruteForce(t *testing.T) {
	solved := 0
	worlds := sampletest.Rounds(5000)
	for seed := range uint64(worlds) {
		rng := rand.New(rand.NewPCG(seed, 1))
		w := randomScenario(rng)
		r, problem := w.build(t)
		solution, err := Solve(t.Context(), r, problem)
		fail := func(format string, args ...any) {
			t.Fatalf("seed %d: %s\n%#v\n%s", seed, fmt.Sprintf(format, args...), w, outcome(solution, err))
		}
		if asked := r.queries(); len(slices.Compact(slices.Clone(asked))) != len(asked) {
			fail("asked twice: %v", asked)
		}
		j := newOracle(r, problem)
		if err == nil {
			solved++
			checkSolution(j, solution, fail)
		} else if kind := failure.KindOf(err); (kind != failure.Unresolvable && kind != failure.NotFound) ||
			failure.HintOf(err) == "" || strings.HasSuffix(err.Error(), ": ") || strings.Contains(err.Error(), " :") {
			fail("a poor error")
		} else if all := j.allSolutions(); len(all) > 0 {
			fail("missed %v", all[0])
		}
		all := slices.Clone(r.all)
		problem.Requests, problem.Installed = slices.Clone(problem.Requests), slices.Clone(problem.Installed)
		shuffle(rng, all)
		shuffle(rng, problem.Requests)
		shuffle(rng, problem.Installed)
		if again := outcome(Solve(t.Context(), newRegistry(all), problem)); again != outcome(solution, err) {
			fail("shuffled: %s", again)
		}
	}
	if solved < worlds/4 || solved > worlds*9/10 {
		t.Errorf("%d of %d worlds have a solution, which is a poor mix", solved, worlds)
	}
}

func checkSolution(j *oracle, solution *Solution, fail func(string, ...any)) {
	got := choice{}
	for _, m := range solution.Releases {
		got[m.ID] = m
		if !slices.Contains(j.options[m.ID], m) {
			fail("%s is not allowed", m)
		}
	}
	if fault := j.fault(got, true); fault != "" {
		fail("%s", fault)
	}
	for _, other := range j.allSolutions() {
		if way := j.better(other, got); way != "" {
			fail("%v is better: %s", other, way)
		}
	}
}
