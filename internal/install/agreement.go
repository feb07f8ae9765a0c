package install

import (
	"sync"

	"ext/internal/base/failure"
	"ext/internal/deps"
	"ext/internal/resolve"
)

// checkAgreement refuses a plan if one of its packages needs an extension that the plan does not provide.
//
// The resolver has read every package whose listing may say too little, so this only catches a registry that hides
// what kind of package it serves.
func (s *Session) checkAgreement(plan *Plan, packages map[string]*staged) error {
	after := sync.OnceValue(func() *deps.Graph { return deps.NewGraph(plan.InstalledAfter(s.Catalog)) })
	byHost := resolve.Provided(s.env.Host)
	for _, change := range plan.Changes {
		unpacked := packages[change.folder]
		// A reinstall leaves the dependencies as they are, and those in a store need not be met by one version each.
		if unpacked == nil || unpacked.actual == nil || change.Action == Reinstall || plan.sideBySide {
			continue
		}
		for _, need := range unpacked.actual.Requires {
			found := after().Find(need.ID)
			isMet := found != nil && need.Range.Admits(found)
			if !isMet && byHost != nil {
				isMet, _ = byHost(need) // One in the wrong version does not count.
			}
			if !isMet {
				return FailureOf(change.ID(), failure.Unresolvable.Errorf("the package of %s needs %s, which its registry does not list", change.To, need).
					WithHint("name both in one command, as in `ext install %s %s`", change.ID(), need.ID))
			}
		}
	}
	return nil
}
