package workspace

import (
	"fmt"
	"slices"
	"strings"

	"ext/internal/base/quantity"
	"ext/internal/catalog"
	"ext/internal/extension"
	"ext/internal/install"
	"ext/internal/lockfile"
)

// difference is an extension that is not as the lock file says. locked or installed is nil where there is none.
type difference struct{ locked, installed *extension.Release }

func (d difference) id() string {
	if d.locked != nil {
		return d.locked.ID
	}
	return d.installed.ID
}

func (d difference) String() string {
	switch {
	case d.locked == nil:
		return d.installed.String() + " is not locked"
	case d.installed == nil:
		return d.locked.String() + " is not installed"
	case !d.installed.IsSameBuild(d.locked):
		return fmt.Sprintf("%s is %s and not %s", d.id(), d.installed.Version, d.locked.Version)
	case hashesDiffer(d.locked, d.installed):
		return d.installed.String() + " is from another package"
	}
	return d.installed.String() + " has other libraries, or another framework's files"
}

// differences compares what the lock file has for this machine with what is installed once a plan is applied.
// The result is sorted by id.
func differences(locked []*extension.Release, before *catalog.Catalog, plan *install.Plan) []difference {
	byID := make(map[string]difference, len(locked))
	for _, release := range locked {
		byID[release.ID] = difference{locked: release}
	}
	for _, release := range plan.InstalledAfter(before) {
		byID[release.ID] = difference{byID[release.ID].locked, release}
	}
	var found []difference
	for _, d := range byID {
		isSamePackage := d.locked != nil && d.installed != nil && d.installed.IsSameBuild(d.locked) && !hashesDiffer(d.locked, d.installed)
		if !isSamePackage || plan.LeavesOtherLibraries(before, d.locked) {
			found = append(found, d)
		}
	}
	slices.SortFunc(found, func(a, b difference) int { return strings.Compare(a.id(), b.id()) })
	return found
}

// hashesDiffer is false where one is not known, as for an extension that was copied in.
func hashesDiffer(a, b *extension.Release) bool {
	return a.Hash != "" && b.Hash != "" && a.Hash != b.Hash
}

// drift says how the folder differs from the lock file once a plan is applied, and how to mend that. It returns "" if it does not.
func (w Workspace) drift(locked *lockfile.File, before *catalog.Catalog, plan *install.Plan) string {
	text := w.describeDrift(locked, before, plan)
	// Without the flag, the commands that the text suggests would work on another folder.
	if text != "" && w.DirFromFlag {
		text += " (with the same --dir)"
	}
	return text
}

// describeDrift names the first differences, and the commands that would undo them or record them in the project.
func (w Workspace) describeDrift(locked *lockfile.File, before *catalog.Catalog, plan *install.Plan) string {
	project, err := w.lockProject(w.Project)
	if err != nil {
		return ""
	}
	if locked == nil {
		return w.leftRanges(before, plan)
	}
	if err := project.CheckFresh(locked); err != nil {
		return fmt.Sprintf("%v; run `ext sync` to update it and make the folder match", err)
	}
	releases, _, err := project.Select(locked)
	if err != nil {
		return fmt.Sprintf("the folder cannot match %s: %v", lockfile.FileName, err)
	}
	found := differences(releases, before, plan)
	if w.DirIsShared {
		// An extension that is not locked is no difference there, unless a sync would remove it.
		surplus := w.plannerFor(before).Surplus(releases)
		found = slices.DeleteFunc(found, func(d difference) bool { return d.locked == nil && !slices.Contains(surplus, before.GetAny(d.id())) })
	}
	if len(found) == 0 {
		return ""
	}
	const mostShown = 4
	var shown []string
	for _, d := range found {
		shown = append(shown, d.String())
	}
	verb := "differs"
	if w.DryRun {
		verb = "would differ"
	}
	text := fmt.Sprintf("the folder %s from %s: %s. Run `ext sync` to make it match", verb, lockfile.FileName, quantity.List(shown, ", and ", mostShown))
	if commands := w.commandsToRecord(found, before, plan); len(commands) > 0 {
		text += ", or " + strings.Join(commands, " and ") + " to keep this change"
	}
	return text
}

// commandsToRecord returns the commands that bring the project's files in line with what the plan changes.
// Differences that were there before get none, since they are as likely to come from a newer lock file.
func (w Workspace) commandsToRecord(found []difference, before *catalog.Catalog, plan *install.Plan) []string {
	list := w.Project.List()
	var upgrade, add, remove []string
	for _, change := range plan.Changes {
		i := slices.IndexFunc(found, func(d difference) bool { return d.id() == change.ID() })
		// A file and a link cannot be locked, and a URL may have had a secret in it.
		if i < 0 || change.Origin.File != "" || change.Origin.URL != "" || change.Origin.Link != "" {
			continue
		}
		switch d := found[i]; {
		case change.Action == install.Uninstall:
			if len(list.For(d.locked, before)) > 0 {
				remove = append(remove, d.id())
			}
		case change.To == nil:
		case d.locked == nil:
			if !plan.State.Records[d.id()].Dependency {
				add = append(add, d.id())
			}
		case list.Check(d.installed, before) != nil && d.installed.Compare(d.locked) > 0:
			add = append(add, QuoteArgument(caretSpec(d.id(), d.installed.Version)))
		case d.installed.Compare(d.locked) > 0:
			upgrade = append(upgrade, d.id())
		case d.installed.Compare(d.locked) < 0:
			add = append(add, extension.Requirement{ID: d.id(), Range: extension.Exactly(d.installed.Version)}.String())
		}
	}
	var commands []string
	suggest := func(command string, words []string) {
		if len(words) > 0 {
			commands = append(commands, "`ext "+command+" "+strings.Join(words, " ")+"`")
		}
	}
	suggest("add", add)
	suggest("uninstall --save", remove)
	if longestList := 5; len(upgrade) > longestList {
		return append(commands, "`ext lock --upgrade`")
	}
	suggest("lock --upgrade", upgrade)
	return commands
}

// leftRanges says which change of a plan leaves the range that the project lists for it, or returns "".
// It serves a project that has no lock file, where only the ranges say what the folder should hold.
func (w Workspace) leftRanges(before *catalog.Catalog, plan *install.Plan) string {
	for _, change := range plan.Changes {
		if change.To == nil {
			continue
		}
		if err := w.Project.List().Check(change.To, before); err != nil {
			return fmt.Sprintf("%s %v. Run `ext sync` to go back, or `ext add %s` to keep it", change.To, err, QuoteArgument(caretSpec(change.ID(), change.To.Version)))
		}
	}
	return ""
}
