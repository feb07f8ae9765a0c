package install

import (
	"ext/internal/catalog"
	"ext/internal/policy"
)

// Repair plans a reinstall of each damaged extension from the very package that it came from, and restores lost manifest keys.
func (p Planner) Repair(results []*catalog.Verification) *Plan {
	plan := p.Unchanged()
	for _, result := range results {
		if result.Health != catalog.Broken {
			continue
		}
		change := replacing(result.Entry, result.Receipt.Release)
		change.Origin, change.zipEncoding = result.Receipt.Origin, result.Receipt.ZipEncoding
		change.Named, change.folder = true, result.Entry.Folder
		p.warnIfUnfit(plan, policy.Listed(change.To))
		plan.Changes = append(plan.Changes, change)
	}
	p.order(plan)
	for _, result := range results {
		if len(result.Restored) > 0 {
			plan.Changes = append(plan.Changes, Change{Action: Repair, From: result.Entry, Named: true, manifests: result.Restored})
		}
	}
	return plan
}
