package install

import (
	"ext/internal/extension"
)

// setEnabled makes a plan leave extensions enabled or disabled, as a project's list says by id. All others keep their state.
func (p Planner) setEnabled(plan *Plan, enabled map[string]bool) error {
	if len(enabled) == 0 {
		return nil
	}
	changed := map[string]bool{}
	for i := range plan.Changes {
		change := &plan.Changes[i]
		if wanted, isSet := enabled[change.ID()]; isSet && change.To != nil {
			change.disabled, change.enabled = !wanted, wanted
		}
		changed[change.ID()] = changed[change.ID()] || !change.duplicate
	}
	for _, entry := range p.Catalog.All() {
		wanted, isSet := enabled[entry.ID]
		if !isSet || changed[entry.ID] || entry.Disabled != wanted {
			continue
		}
		change := Change{Action: Enable, From: entry, Named: true}
		if !wanted {
			if err := checkMayDisable(p.asFound(entry)); err != nil {
				return err
			}
			change.Action = Disable
		}
		plan.Changes = append(plan.Changes, change)
	}
	return nil
}

// isSwitch reports whether a change only enables or disables an extension.
func (c Change) isSwitch() bool { return c.Action == Enable || c.Action == Disable }

// switched returns the releases that the plan only enables or disables, with Disabled as it will be.
func (p *Plan) switched() []*extension.Release {
	var releases []*extension.Release
	for _, change := range p.Changes {
		if change.isSwitch() {
			release := *change.From.Release
			release.Disabled = change.Action == Disable
			releases = append(releases, &release)
		}
	}
	return releases
}
