package platform

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
)

func TestNearestOfPortableLibrariesWithoutAFramework(t *testing.T) {
	candidates := []Framework{FrameworkNamed("portable-win81+wpa81"), FrameworkNamed("portable-net45+win8")}
	if got := FrameworkNamed("any").Nearest(candidates); got != 1 {
		t.Errorf("chose candidate %d, want the one that names .NET Framework", got)
	}
}

func randomFramework(random *rand.Rand) Framework {
	names := strings.Fields(`any net net20 net40 net403 net45 net451 net46 net472 netstandard1.0 netstandard1.1 netstandard1.2 netstandard2.0
		netcoreapp2.0 net6.0 net8.0 net8.0-windows win8 win81 wp8 wpa81 sl5 monoandroid portable ?`)
	if random.IntN(2) == 0 {
		return FrameworkNamed(names[random.IntN(len(names))])
	}
	members := make([]string, random.IntN(4))
	for i := range members {
		members[i] = names[random.IntN(len(names))]
	}
	return FrameworkNamed("portable-" + strings.Join(members, "+"))
}

func TestNearestProperties(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 5000 {
		host := []Framework{{}, FrameworkNamed("any"), FrameworkNamed("net472"), randomFramework(random)}[random.IntN(4)]
		candidates := make([]Framework, random.IntN(7))
		for i := range candidates {
			candidates[i] = randomFramework(random)
		}
		i := host.Nearest(candidates)
		if usable := slices.ContainsFunc(candidates, host.CanUse); usable != (i >= 0) {
			t.Fatalf("%q of %q: chose %d, but whether it can use one is %v", host, candidates, i, usable)
		}
		if i < 0 {
			continue
		}
		chosen := candidates[i]
		if !host.CanUse(chosen) || slices.Index(candidates, chosen) != i {
			t.Fatalf("%q of %q: candidate %d is unusable, or not the first of its equals", host, candidates, i)
		}
		if slices.Contains(candidates, host) && chosen != host {
			t.Fatalf("%q of %q: chose %q over its own framework", host, candidates, chosen)
		}
		others := slices.DeleteFunc(slices.Clone(candidates), func(f Framework) bool { return !host.CanUse(f) })
		random.Shuffle(len(others), func(a, b int) { others[a], others[b] = others[b], others[a] })
		if again := others[host.Nearest(others)]; again != chosen {
			t.Fatalf("%q chose %q of %q, but %q of %q", host, chosen, candidates, again, others)
		}
	}
}
