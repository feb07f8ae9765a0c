package workspace

import (
	"fmt"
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
