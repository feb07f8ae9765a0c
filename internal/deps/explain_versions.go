package deps

import (
	"cmp"
	"fmt"
	"iter"
	"slices"
	"strings"

	"ext/internal/base/quantity"
	"ext/internal/extension"
)

// maxItems bounds every list within a sentence.
const maxItems = 4

// version groups the candidates that have one version, such as its releases for several platforms.
type version struct {
	*extension.Release
	candidates set
	// age counts the extension's newer versions.
	age int
}

// versionsIn returns the versions that have a release in a set, newest first.
func (v *variable) versionsIn(among set) []version {
	if v.versions == nil {
		byAge := slices.SortedStableFunc(slices.Values(v.preference), func(a, b int) int {
			first, second := v.candidates[a].Release, v.candidates[b].Release
			// The platforms of one build must be neighbours.
			return cmp.Or(second.Compare(first), strings.Compare(second.Version.Build(), first.Version.Build()), extension.NewestFirst(first, second))
		})
		for positions := range runs(byAge, func(a, b int) bool { return v.candidates[a].IsSameBuild(v.candidates[b].Release) }) {
			v.versions = append(v.versions, version{v.candidates[positions[0]].Release, setOf(positions...), len(v.versions)})
		}
	}
	var found []version
	for _, one := range v.versions {
		if one.candidates.intersects(among) {
			found = append(found, one)
		}
	}
	return found
}

// subject names some versions as the singular subject of a sentence.
func (v *variable) subject(among set) string {
	switch {
	case len(v.versionsIn(among)) > 1:
		return fmt.Sprintf("each of %s %s", v.id, v.spans(among))
	case among.subsetOf(v.stay):
		return v.installed.String() + " (installed)"
	}
	return v.id + " " + v.spans(among)
}

// spans lists versions from the oldest on, and writes three or more consecutive ones as "1.0.0 to 8.0.0".
func (v *variable) spans(among set) string {
	versions := v.versionsIn(among)
	slices.Reverse(versions)
	var spans []string
	for run := range runs(versions, func(a, b version) bool { return a.age == b.age+1 }) {
		if len(run) > 2 {
			spans = append(spans, fmt.Sprintf("%s to %s", run[0].Version, run[len(run)-1].Version))
			continue
		}
		for _, one := range run {
			spans = append(spans, one.Version.String())
		}
	}
	return enumerate(spans)
}

// describeAvailable names the newest few of the versions that can be had.
func (v *variable) describeAvailable(available set) string {
	versions := v.versionsIn(available)
	var names []string
	for _, one := range versions[:min(len(versions), maxItems)] {
		names = append(names, one.Version.String())
	}
	switch {
	case len(versions) == 0:
		return "all its versions were withdrawn"
	case len(versions) > maxItems:
		return "the newest are " + enumerate(names)
	case len(versions) == 1:
		return "only " + names[0] + " is available"
	}
	return "only " + enumerate(names) + " are available"
}

// describeWithdrawn says that some versions were withdrawn, with the reasons that their publisher gave.
func (v *variable) describeWithdrawn(versions set) string {
	var reasons []string
	for _, c := range v.each(versions) {
		if c.WithdrawnReason != "" {
			reasons = append(reasons, `"`+c.WithdrawnReason+`"`)
		}
	}
	text := v.subject(versions) + " was withdrawn"
	if len(reasons) > 0 {
		text += " (" + enumerate(distinct(reasons)) + ")"
	}
	return text
}

func enumerate(items []string) string { return quantity.List(items, " and ", maxItems) }

func alternatives(items []string) string { return quantity.List(distinct(items), " or ", maxItems) }

// distinct drops repeated items, and keeps the order.
func distinct(items []string) []string {
	seen := map[string]bool{}
	return slices.DeleteFunc(slices.Clone(items), func(item string) bool {
		repeated := seen[item]
		seen[item] = true
		return repeated
	})
}

// runs cuts a list between neighbours that do not belong together.
func runs[T any](items []T, together func(a, b T) bool) iter.Seq[[]T] {
	return func(yield func([]T) bool) {
		for start, end := 0, 1; start < len(items); end++ {
			if end < len(items) && together(items[end-1], items[end]) {
				continue
			}
			if !yield(items[start:end]) {
				return
			}
			start = end
		}
	}
}
