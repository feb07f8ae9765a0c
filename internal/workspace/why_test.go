package workspace

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"ext/internal/catalog"
	"ext/internal/extension"
)

// Each of 40 extensions needs all others, so there are more chains than could ever be listed, and cycles everywhere.
func TestWhyEndsInADenseGraph(t *testing.T) {
	installed := &catalog.Catalog{State: catalog.State{}.Clone()}
	var all []extension.Requirement
	for i := range 40 {
		all = append(all, extension.Requirement{ID: fmt.Sprintf("e%02d", i)})
	}
	for _, requirement := range all {
		installed.Entries = append(installed.Entries, &catalog.Entry{Release: &extension.Release{ID: requirement.ID, Requires: all}})
		installed.State.Records[requirement.ID] = catalog.Record{Dependency: true}
	}
	reasons, last := Reasons{Catalog: installed}, installed.Entries[39]
	if chains, _ := reasons.Why(last); len(chains) != 1 || chains[0].Cause != Unneeded {
		t.Errorf("with nothing asked for: got %v", chains)
	}

	delete(installed.State.Records, "e00")
	chains, truncated := reasons.Why(last)
	if len(chains) != MostChains || !truncated || len(chains[0].Links) != 2 {
		t.Fatalf("got %d chains, truncated %t", len(chains), truncated)
	}
	if !slices.IsSortedFunc(chains, func(a, b Chain) int { return len(a.Links) - len(b.Links) }) {
		t.Error("the shortest chains do not come first")
	}
}

// dependents returns a folder of extensions that need those at the positions which needs returns. Only the first was asked for.
func dependents(count int, needs func(position int) []int) *catalog.Catalog {
	installed := &catalog.Catalog{State: catalog.State{}.Clone()}
	for i := range count {
		release := &extension.Release{ID: fmt.Sprintf("e%05d", i)}
		for _, needed := range needs(i) {
			release.Requires = append(release.Requires, extension.Requirement{ID: fmt.Sprintf("e%05d", needed)})
		}
		installed.Entries, installed.State.Records[release.ID] = append(installed.Entries, &catalog.Entry{Release: release}), catalog.Record{Dependency: i > 0}
	}
	return installed
}

// In a small graph, which may have cycles, Why finds every path that visits no extension twice.
func TestWhyFindsEveryChain(t *testing.T) {
	const count = 6
	random := rand.New(rand.NewPCG(1, 2))
	for range 300 {
		needs := make([][]int, count)
		for i := range needs {
			needs[i] = random.Perm(count)[:random.IntN(count)]
		}
		var pathsFrom func(path []int) int
		pathsFrom = func(path []int) (paths int) {
			if path[len(path)-1] == count-1 {
				return 1
			}
			for _, next := range needs[path[len(path)-1]] {
				if !slices.Contains(path, next) {
					paths += pathsFrom(append(path, next))
				}
			}
			return paths
		}
		installed := dependents(count, func(i int) []int { return needs[i] })
		chains, truncated := Reasons{Catalog: installed}.Why(installed.Entries[count-1])
		chains = slices.DeleteFunc(chains, func(chain Chain) bool { return chain.Cause != Requested })
		if want := pathsFrom([]int{0}); len(chains) != want || truncated {
			t.Fatalf("%v: got %d chains, want %d", needs, len(chains), want)
		}
	}
}

func BenchmarkWhyOnDiamonds(b *testing.B) {
	for _, size := range []int{200, 2000} {
		installed := dependents(size, func(i int) []int { return []int{i/2*2 + 2, i/2*2 + 3} })
		b.Run(fmt.Sprint(size), func(b *testing.B) {
			for b.Loop() {
				if _, truncated := (Reasons{Catalog: installed}).Why(installed.Entries[size-1]); !truncated {
					b.Fatal("the chains are too few")
				}
			}
		})
	}
}
