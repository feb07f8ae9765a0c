package deps

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"ext/internal/base/failure"
	"ext/internal/extension"
)

// addLine adds a line, unless it repeats one of the last that the user would see.
func (ex *explanation) addLine(format string, args ...any) {
	line := fmt.Sprintf(format, args...)
	if !slices.Contains(ex.lines[max(len(ex.lines)-maxLines, 0):], line) {
		ex.lines = append(ex.lines, line)
	}
}

// describeDependencies writes a line for each extension that c depends on.
func (ex *explanation) describeDependencies(c *section) {
	needs := slices.DeleteFunc(slices.Clone(c.own), func(f *fact) bool { return f.kind != depends && f.kind != hostConflict })
	for group := range runs(needs, func(a, b *fact) bool { return targetOf(a) == targetOf(b) && a.kind == b.kind }) {
		merged := c.mergeRequirements(group)
		parts := make([]string, len(merged))
		for i, f := range merged {
			parts[i] = fmt.Sprintf("%s needs %s", c.subject(f.versions), f.requirement)
			if f.kind == depends && f.versions.subsetOf(c.stay) && len(c.incoming) == 0 {
				ex.addHint(hintUninstall, "ask for a version that %s allows, or remove it with `ext uninstall %s`", c.id, c.id)
			}
		}
		text := strings.Join(parts, ", and ")
		if len(parts) > maxItems {
			text = fmt.Sprintf("%s, and so on down to %s", parts[0], strings.Replace(parts[len(parts)-1], " needs ", ", which needs ", 1))
		}
		if first := merged[0]; first.kind == hostConflict {
			text += ": " + first.reason.Error()
			ex.addHint(hintHost, "%s", cmp.Or(failure.HintOf(first.reason), "check --host-dir, or look for a version made for this host with `ext info "+c.id+"`"))
		}
		ex.addLine("%s", text)
	}
}

// mergeRequirements returns one fact for each distinct requirement, that of the newest version first.
func (c *section) mergeRequirements(group []*fact) []fact {
	var merged []fact
	positions := map[requirementKey]int{}
	for _, f := range group {
		if position, found := positions[keyOf(f.requirement)]; found {
			merged[position].versions = merged[position].versions.or(f.versions)
		} else {
			positions[keyOf(f.requirement)] = len(merged)
			merged = append(merged, *f)
		}
	}
	newest := map[requirementKey]*extension.Release{}
	for i, f := range merged {
		merged[i].versions = c.focused(f.versions)
		newest[keyOf(f.requirement)] = c.versionsIn(merged[i].versions)[0].Release
	}
	slices.SortStableFunc(merged, func(a, b fact) int {
		return extension.NewestFirst(newest[keyOf(a.requirement)], newest[keyOf(b.requirement)])
	})
	return merged
}

// describeObstacles writes why the section's own versions cannot be chosen.
func (ex *explanation) describeObstacles(c *section) {
	if len(c.candidates) == absent+1 {
		ex.describeMissing(c)
		return
	}
	if c.listed {
		ex.describeMismatch(c)
	}
	ex.describeUnserved(c)
	for _, kind := range []factKind{pinned, givenAsFile, unfit, withdrawn, notOptedIn, downgrade} {
		var versions set
		for _, f := range c.own {
			if f.kind == kind {
				versions = versions.or(f.versions)
			}
		}
		if !versions.isEmpty() {
			ex.describeExclusion(c, kind, c.focused(versions))
		}
	}
}

// describeMissing is for an extension that has no release at all.
func (ex *explanation) describeMissing(c *section) {
	if slices.ContainsFunc(c.incoming, func(f *fact) bool { return ex.problem.mayBeBuiltIn(f.requirement) }) {
		ex.addLine("%s was not found; it may be built into the host, which cannot be checked without host.dir", c.id)
		ex.addHint(hintHostDir, "if %s is built into the host, pass --host-dir or set host.dir", c.id)
		return
	}
	ex.addLine("%s is neither installed nor in a registry", c.id)
	ex.addHint(hintMissing, "install %s from a file first, or name a registry that has it with --server", c.id)
}

// describeMismatch says so if a range holds no version, or if the ranges of several dependents have no version in common.
func (ex *explanation) describeMismatch(c *section) {
	var empty, asked []string
	common := everything()
	for group := range runs(c.incoming, func(a, b *fact) bool { return a.subject != nil && a.subject == b.subject }) {
		// The versions of one dependent are alternatives, so their ranges add up.
		var either set
		var ranges []string
		for _, f := range group {
			if admitted := c.admitted(f.requirement.Range); admitted.isEmpty() {
				empty = append(empty, f.requirement.Range.String())
			} else {
				either = either.or(admitted)
				ranges = append(ranges, f.requirement.Range.String())
			}
		}
		if len(ranges) > 0 && !slices.Contains(ranges, "") {
			common = common.and(either)
			asked = append(asked, alternatives(ranges))
		}
	}
	if len(empty) > 0 {
		available := c.where(func(c *candidate) bool { return !c.withdrawn })
		ex.addLine("no version of %s matches %s; %s", c.id, alternatives(empty), c.describeAvailable(available))
		ex.addHint(hintMissing, "use a server that has such a version of %s, or install one from a file", c.id)
	}
	if len(asked) > 1 && common.isEmpty() {
		quantifier := "both"
		asked = distinct(asked)
		if len(asked) > 2 {
			quantifier = "all of"
		}
		ex.addLine("no version of %s matches %s %s", c.id, quantifier, enumerate(asked))
		ex.addHint(hintVersions, "only one version of %s can be installed: leave out one of the extensions that need it, or ask for other versions", c.id)
	}
}

// describeExclusion writes why some versions are ruled out, and suggests what would allow them.
func (ex *explanation) describeExclusion(c *section, kind factKind, versions set) {
	switch kind {
	case pinned:
		ex.addLine("%s is pinned at %s", c.id, c.installed.Version)
		ex.addHint(hintUnpin, "allow %s to be updated with `ext unpin %s`", c.id, c.id)
	case givenAsFile:
		if slices.ContainsFunc(c.incoming, func(f *fact) bool { return c.admitted(f.requirement.Range).isEmpty() }) {
			ex.addLine("the given package is %s", c.candidates[absent+1].Release)
		}
	case unfit:
		ex.describeUnfit(c, versions)
	case withdrawn:
		ex.addLine("%s", c.describeWithdrawn(versions))
		ex.addHint(hintMissing, "ask the publisher of %s for a version to replace it", c.id)
	case notOptedIn:
		ex.addLine("%s is a pre-release", c.subject(versions))
		ex.addHint(hintPre, "pass --pre to allow pre-releases")
	default:
		ex.addLine("%s would be a downgrade from %s", c.subject(versions), c.installed.Version)
		ex.addHint(hintDowngrade, "to allow the downgrade, also name %s@%s", c.id, c.versionsIn(versions)[0].Version)
	}
}

// describeUnfit gives the reason of the release that comes nearest to fitting.
func (ex *explanation) describeUnfit(c *section, versions set) {
	nearest, forThisPlatform := ex.nearestToFitting(c, versions)
	reason := nearest.unfit.Error()
	alike := versions.and(c.where(func(other *candidate) bool { return other.unfit != nil && other.unfit.Error() == reason }))
	var platforms []string
	for _, other := range c.each(versions.without(alike)) {
		if !forThisPlatform && other.IsSameBuild(nearest.Release) {
			platforms = append(platforms, platformsOf(other.Release))
		}
	}
	if len(platforms) > 0 {
		reason += fmt.Sprintf(" (%s also has packages for %s)", nearest.Version, strings.Join(distinct(platforms), " and for "))
	}
	ex.addLine("%s %s", c.subject(alike), reason)
	ex.addHint(hintFit, "%s", cmp.Or(failure.HintOf(nearest.unfit), "`ext info "+c.id+"` shows what each version needs"))
	others := versions
	for _, described := range c.versionsIn(alike) {
		others = others.without(described.candidates)
	}
	if !others.isEmpty() {
		ex.addLine("%s does not fit either", c.subject(others))
	}
}

// nearestToFitting prefers a release that fails only on the host's version, since that reason helps more than another
// platform's.
func (ex *explanation) nearestToFitting(c *section, versions set) (nearest *candidate, forThisPlatform bool) {
	for _, other := range c.each(versions) {
		unbounded := *other.Release
		unbounded.MinHost, unbounded.MaxHost = "", ""
		if ex.problem.fit(&unbounded).unfit == nil {
			return other, true
		}
		nearest = cmp.Or(nearest, other)
	}
	return nearest, false
}

func platformsOf(release *extension.Release) string {
	if len(release.Arch) == 0 {
		return release.Platforms.String()
	}
	return fmt.Sprintf("%s on %s", release.Platforms, strings.Join(release.Arch, ", "))
}

// describeCycle writes the path of a cycle, and leaves out the middle of a long one.
func (ex *explanation) describeCycle(f *fact) {
	const maxLinks = 12
	var links []string
	for i, t := range f.cycle {
		switch c := ex.sections[t.variable]; {
		case len(f.cycle) > maxLinks && i >= maxLinks/2 && i < len(f.cycle)-maxLinks/2:
			if i == maxLinks/2 {
				links = append(links, "...")
			}
		case c != nil:
			links = append(links, t.id+" "+t.spans(c.focused(t.values)))
		default:
			links = append(links, t.id+" "+t.spans(t.values))
		}
	}
	ex.addLine("the dependencies form a cycle: %s -> %s", strings.Join(links, " -> "), f.subject.id)
	ex.addHint(hintCycle, "the publisher must remove one of the dependencies in the cycle")
}
