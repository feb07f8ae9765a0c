package workspace

import (
	"fmt"
	"slices"

	"ext/internal/base/quantity"
	"ext/internal/deps"
	"ext/internal/extension"
	"ext/internal/lockfile"
	"ext/internal/resolve"
)

// This file turns the move of an extension to its target into advice and a command.

// Command is a command of ext, without the flags that choose the folder and the host.
type Command struct {
	// Name holds the subcommand and its own flags, such as "lock --upgrade".
	Name string
	Args []string
}

// move is what it takes to bring one extension to its target.
type move struct {
	// ids are the current extensions that have to move in one command, sorted.
	ids []string
	// obstacle is nil if the move is possible.
	obstacle *obstacle
}

// obstacle is a requirement that a move would break. It is that of a dependent which has no way out, and so cannot move along.
type obstacle struct {
	dependent *extension.Release
	need      extension.Requirement
}

func (a *advisor) isMoved(id string) bool {
	current, target := a.current.Find(id), a.target.Find(id)
	return current != nil && target != nil && !resolve.IsSamePackage(current, target)
}

// moveOf follows the requirements that an extension's target breaks, in both directions.
func (a *advisor) moveOf(id string) move {
	m, known := a.moves[id]
	if known || !a.isMoved(id) {
		return m
	}
	forced := func(id string) (others []string) {
		target := a.target.Find(id)
		for _, need := range target.Requires {
			if needed, current := a.target.Find(need.ID), a.current.Find(need.ID); needed != nil && (current == nil || !need.Range.Admits(current)) {
				others = append(others, needed.ID)
			}
		}
		// All that need a new extension must agree on its version.
		if a.current.Find(id) == nil {
			others = append(others, a.target.NeededBy(id)...)
		}
		for _, dependent := range a.current.NeededBy(id) {
			// What the host cannot load holds nothing back.
			c := a.copies[dependent]
			if c.has(Incompatible) && resolve.Misfit(a.policy, a.host, c.Release) != nil {
				continue
			}
			for _, need := range c.Requires {
				switch current := a.current.Find(need.ID); {
				case current == nil || current.ID != id || !need.Range.Admits(current) || need.Range.Admits(target):
				case a.target.Find(dependent) != nil:
					others = append(others, dependent)
				case m.obstacle == nil:
					m.obstacle = &obstacle{c.Release, extension.Requirement{ID: id, Range: need.Range}}
				}
			}
		}
		return others
	}
	for other := range deps.Reachable(forced, id) {
		if a.isMoved(other) {
			m.ids = append(m.ids, other)
		}
	}
	slices.Sort(m.ids)
	a.moves[id] = m
	return m
}

// describe says where a copy goes, which ranges are in the way, and what moves with it.
func (a *advisor) describe(c *checkedCopy, m move) string {
	target := a.target.Find(c.ID)
	advice := "update to " + target.Version.String()
	switch order := target.Compare(c.Release); {
	case order < 0:
		advice = "go back to " + target.Version.String()
	case order == 0:
		advice = "install the other package of " + target.Version.String()
	}
	var ranges, others []string
	for _, id := range m.ids {
		release := a.target.Find(id)
		for _, spec := range a.list.For(release, a.installed) {
			if !spec.Range.Admits(release) {
				ranges = append(ranges, spec.String())
			}
		}
		if id != c.ID {
			others = append(others, release.String())
		}
	}
	if len(ranges) > 0 {
		noun := "range"
		if len(ranges) > 1 {
			noun = "ranges"
		}
		advice = fmt.Sprintf("widen the %s %s in %s, and %s", noun, quantity.List(ranges, " and ", mostNamed), a.list.FileName, advice)
	}
	if len(others) > 0 {
		advice += ", together with " + quantity.List(others, " and ", mostNamed)
	}
	return advice
}

// commandFor returns the command that makes a move: in the project if the copy is locked or a range is in the way, and else in the folder.
func (a *advisor) commandFor(c *checkedCopy, m move) *Command {
	var toAdd, toUpgrade, exact []string
	for _, id := range m.ids {
		target := a.target.Find(id)
		exact = append(exact, exactSpec(target))
		if a.exact[id] || a.list.Check(target, a.installed) != nil {
			toAdd = append(toAdd, a.specToList(id))
		}
		if a.copies[id].isLocked() && a.needed[id] {
			toUpgrade = append(toUpgrade, id)
		}
	}
	switch own := a.specToList(c.ID); {
	case len(toAdd) > 0 && (slices.Contains(toAdd, own) || a.isForcedByDependent(c, m)):
		return &Command{"add", toAdd}
	case len(toAdd) > 0:
		return &Command{"add", append(toAdd, own)}
	case c.isLocked():
		return &Command{"lock --upgrade", toUpgrade}
	case a.target.Find(c.ID).Compare(c.Release) == 0:
		return &Command{"install --force", exact}
	}
	return &Command{"update", exact}
}

// isForcedByDependent reports whether the target of another extension in the move rules out the copy, which then need not be named.
func (a *advisor) isForcedByDependent(c *checkedCopy, m move) bool {
	return slices.ContainsFunc(m.ids, func(id string) bool {
		return slices.ContainsFunc(a.target.Find(id).Requires, func(need extension.Requirement) bool {
			return a.current.Find(need.ID) == c.Release && !need.Range.Admits(c.Release)
		})
	})
}

// specToList returns the item for the project's list that admits an extension's target, and not its current version.
func (a *advisor) specToList(id string) string {
	target := a.target.Find(id)
	if a.exact[id] || target.Compare(a.current.Find(id)) <= 0 {
		return exactSpec(target)
	}
	return caretSpec(id, target.Version)
}

func exactSpec(release *extension.Release) string {
	return extension.Requirement{ID: release.ID, Range: extension.Exactly(release.Version)}.String()
}

// followLock returns the remedy for an installed copy whose locked version does not have its fault.
func (a *advisor) followLock(locked, installed *checkedCopy) Remedy {
	if locked.IsSameBuild(installed.Release) {
		return a.reinstall(locked)
	}
	advice := fmt.Sprintf("install %s, which %s has", locked.Version, lockfile.FileName)
	if a.canSync {
		return Remedy{advice, &Command{Name: "sync"}}
	}
	return Remedy{advice, &Command{"update", []string{exactSpec(locked.Release)}}}
}

// reinstall returns the remedy that gets the same version anew, with the right files or the new signature.
func (a *advisor) reinstall(c *checkedCopy) Remedy {
	advice := "install it again"
	if c.has(Untrusted) {
		advice = "get it again, since its registry now has a copy that is trusted"
	}
	switch {
	case c.isLocked() && a.canSync:
		return Remedy{advice, &Command{Name: "sync"}}
	case c.isLocked() && c.has(Untrusted):
		return Remedy{advice, &Command{"lock --upgrade", []string{c.ID}}}
	}
	return Remedy{advice, &Command{"install --force", []string{exactSpec(c.Release)}}}
}
