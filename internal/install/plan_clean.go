package install

import (
	"ext/internal/catalog"
)

// Clean plans to delete backups and saved files. What a backup holds of the operator's is saved first, like any other.
// This is the only plan that deletes saved files.
func (p Planner) Clean(items []catalog.Retained) *Plan {
	plan := p.Unchanged()
	plan.toClean = items
	return plan
}
