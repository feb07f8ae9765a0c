package install

import (
	"maps"
	"os"
	"slices"
	"strings"

	"ext/internal/base/disk"
	"ext/internal/base/failure"
	"ext/internal/catalog"
	"ext/internal/deps"
	"ext/internal/extension"
)

// A host's own extensions folder is shared by all of a user's projects, and by what the user installs by hand. So the state
// records which extensions each project uses, and which ones a project has installed. A sync removes an extension only if
// a project installed it, and this project is the last to stop using it. Whatever has no such record stays.

// Surplus returns the installed extensions that a sync to these releases removes.
func (p Planner) Surplus(locked []*extension.Release) []*catalog.Entry {
	staying := make(map[string]bool, len(locked))
	for _, release := range locked {
		staying[release.ID] = true
	}
	if p.SharingProject != "" {
		others := p.OtherProjects()
		var foreign []string
		for _, entry := range p.Catalog.All() {
			if !staying[entry.ID] && !p.mayRemoveShared(entry.ID, others) {
				foreign = append(foreign, entry.ID)
			}
		}
		graph := p.graph()
		// A locked extension may be about to change, and the lock file has all that it needs then.
		needs := func(id string) []string {
			return slices.DeleteFunc(slices.Clone(graph.Needs(id)), func(need string) bool { return staying[need] })
		}
		maps.Copy(staying, deps.Reachable(needs, foreign...))
	}
	return slices.DeleteFunc(slices.Clone(p.Catalog.All()), func(entry *catalog.Entry) bool { return staying[entry.ID] })
}

// mayRemoveShared reports whether a project installed an extension, and no project but this one uses it.
func (p Planner) mayRemoveShared(id string, others map[string][]string) bool {
	state := p.Catalog.State
	return state.Records[id].ByProject && len(others[id]) == 0 && slices.Contains(state.Projects[p.SharingProject], id)
}

// OtherProjects returns the settings files of the other projects that use a shared folder, by the id of each extension that
// they use. A project that has been deleted or moved no longer counts.
func (p Planner) OtherProjects() map[string][]string {
	users := map[string][]string{}
	if p.SharingProject == "" {
		return users
	}
	projects := p.Catalog.State.Projects
	for _, project := range slices.Sorted(maps.Keys(projects)) {
		if project != p.SharingProject && !isGone(project) {
			for _, id := range projects[project] {
				users[id] = append(users[id], project)
			}
		}
	}
	return users
}

func isGone(settingsFile string) bool {
	_, err := os.Stat(settingsFile)
	return disk.IsAbsent(err)
}

// RecordProject returns a copy of a project's plan that also records, in a shared folder, that the project now uses the locked
// releases and has installed those that are new. It warns where the plan affects another project.
func (p Planner) RecordProject(planned *Plan, locked []*extension.Release) *Plan {
	if p.SharingProject == "" {
		return planned
	}
	plan, before, others := *planned, p.Catalog.State, p.OtherProjects()
	plan.State, plan.Warnings = planned.State.Clone(), slices.Clone(planned.Warnings)
	isLocked, uses := map[string]bool{}, []string{}
	for _, release := range locked {
		isLocked[release.ID], uses = true, append(uses, release.ID)
	}
	for _, release := range plan.InstalledAfter(p.Catalog) {
		id := release.ID
		switch {
		case isLocked[id]:
			plan.State.Edit(id, func(r *catalog.Record) { r.ByProject = p.Catalog.GetAny(id) == nil || before.Records[id].ByProject })
		case p.mayRemoveShared(id, others):
			uses = append(uses, id) // A later sync removes it, once nothing depends on it.
		case !slices.Contains(before.Projects[p.SharingProject], id):
		case len(others[id]) > 0:
			plan.warn("%s stays installed, because %s uses it too", release, strings.Join(others[id], " and "))
		default:
			plan.warn("%s stays installed, because ext has no record that a project installed it; `ext uninstall %s` removes it", release, id)
		}
	}
	for _, change := range plan.Changes {
		if users := others[change.ID()]; len(users) > 0 && (change.Action == Update || change.Action == Downgrade) {
			from, to := change.Versions()
			plan.warn("%s moves from %s to %s for %s too, since the projects share one folder", change.ID(), from, to, strings.Join(users, " and "))
		}
	}
	slices.Sort(uses)
	if !slices.Equal(uses, before.Projects[p.SharingProject]) {
		plan.State.Projects[p.SharingProject] = uses
		maps.DeleteFunc(plan.State.Projects, func(project string, ids []string) bool {
			return len(ids) == 0 || (project != p.SharingProject && isGone(project))
		})
	}
	return &plan
}

// checkStayingDependents refuses a sync that moves an extension out of the range of one which is not locked, and stays.
// That can only happen in a shared folder.
func (p Planner) checkStayingDependents(plan *Plan, isLocked map[string]bool) error {
	if p.SharingProject == "" {
		return nil
	}
	after := plan.outcome(p.Catalog)
	graph := deps.NewGraph(after)
	for _, dependent := range after {
		if isLocked[dependent.ID] || dependent.Disabled {
			continue
		}
		for _, need := range dependent.Requires {
			if found := graph.Find(need.ID); found != nil && !need.Range.Admits(found) && plan.ChangeOf(found.ID) != nil {
				return FailureOf(found.ID, failure.Unresolvable.Errorf("cannot install the locked %s: %s is in the same folder, and needs %s", found, dependent, need).
					WithIDs(dependent.ID).
					WithHint("all projects share the host's folder; lock a version that suits both, or run `ext uninstall %s`", dependent.ID))
			}
		}
	}
	return nil
}
