package workspace

import (
	"slices"
	"strings"

	"ext/internal/catalog"
	"ext/internal/deps"
	"ext/internal/extension"
)

// Cause says why the first extension of a chain is installed.
type Cause string

// The causes, as JSON output spells them.
const (
	// Listed means that the project's settings file asks for it.
	Listed Cause = "listed"
	// Requested means that someone installed it by name, or copied it in.
	Requested Cause = "requested"
	// Unneeded means that it came as a dependency of something that is gone.
	Unneeded Cause = "unneeded"
)

// Chain leads from an extension that is there for its own sake, through dependencies, to the one that was asked about.
type Chain struct {
	Cause Cause
	Links []Link
}

// Link is one extension of a chain.
type Link struct {
	Release *extension.Release
	// Specs are what the link before it requires of it. For the first link, they are the settings file's.
	Specs []extension.Requirement
	// IsLibrary marks a private library of the link before it. The range that was asked of it is not recorded.
	IsLibrary bool
}

// Reasons answers why something is installed, from the folder and the project's list alone.
type Reasons struct {
	Catalog *catalog.Catalog
	List    List
}

// MostChains bounds the result of Why, since the chains of a dense graph are too many to count.
const MostChains = 100

// Why returns the chains that lead to an installed extension, shortest first, and whether there are more than those.
func (r Reasons) Why(entry *catalog.Entry) (chains []Chain, truncated bool) {
	return r.chainsTo(entry, deps.NewGraph(catalog.ReleasesOf(r.Catalog.All())))
}

// chainsTo searches the graph of the installed extensions for the shortest chains that lead to one of them.
func (r Reasons) chainsTo(entry *catalog.Entry, graph *deps.Graph) (chains []Chain, truncated bool) {
	// The search goes breadth first, up from the entry. An extension that has begun enough chains
	// is not followed again, which keeps the work in proportion to the size of the graph.
	reached := map[string]*reachedExtension{}
	reach := func(id string, length int) *reachedExtension {
		if reached[id] == nil {
			dependents := graph.NeededBy(id)
			reached[id] = &reachedExtension{id: id, cause: r.causeOf(r.Catalog.GetAny(id), dependents), dependents: dependents, shortest: length}
		}
		return reached[id]
	}
	for queue := []*partialChain{{first: reach(entry.ID, 1), length: 1}}; len(queue) > 0; queue = queue[1:] {
		chain := queue[0]
		if cause := chain.first.cause; cause != "" {
			if len(chains) == MostChains {
				return chains, true
			}
			chains = append(chains, Chain{cause, r.linksOf(chain, graph.Find)})
		}
		for _, id := range chain.first.dependents {
			if dependent := reach(id, chain.length+1); dependent.chains <= MostChains && !chain.has(dependent) {
				dependent.chains++
				queue = append(queue, &partialChain{dependent, chain, chain.length + 1})
			}
		}
	}
	if len(chains) == 0 {
		// Only extensions that need each other in a cycle lead to it.
		chains = []Chain{{Unneeded, []Link{{Release: entry.Release}}}}
	}
	return chains, false
}

// reachedExtension is what the search for chains knows of one extension.
type reachedExtension struct {
	id         string
	cause      Cause
	dependents []string
	// chains counts the partial chains that begin with it, and shortest is the length of the shortest.
	chains, shortest int
}

// partialChain leads from any extension to the one that was asked about. Chains share their rest, so that none is copied.
type partialChain struct {
	first  *reachedExtension
	rest   *partialChain
	length int
}

// has reports whether an extension is in the chain. The search ends where the rest is shorter than any chain that it begins.
func (c *partialChain) has(wanted *reachedExtension) bool {
	for ; c != nil && c.length >= wanted.shortest; c = c.rest {
		if c.first == wanted {
			return true
		}
	}
	return false
}

// WhyLibrary returns the chains that lead to a private library, of which each extension can have its own version.
// It returns none if no extension has that library.
func (r Reasons) WhyLibrary(name string) (chains []Chain, truncated bool) {
	graph := deps.NewGraph(catalog.ReleasesOf(r.Catalog.All()))
	for _, entry := range r.Catalog.Entries {
		receipt, _ := r.Catalog.CurrentReceipt(entry)
		if receipt == nil {
			continue
		}
		for _, library := range receipt.Release.Libraries.Installed() {
			if !strings.EqualFold(library.ID, name) {
				continue
			}
			toEntry, more := r.chainsTo(entry, graph)
			for _, chain := range toEntry {
				chains = append(chains, Chain{chain.Cause, append(chain.Links, Link{Release: library.Release, IsLibrary: true})})
			}
			truncated = truncated || more
		}
	}
	slices.SortStableFunc(chains, func(a, b Chain) int { return len(a.Links) - len(b.Links) })
	return chains[:min(len(chains), MostChains)], truncated || len(chains) > MostChains
}

// causeOf returns "" for an extension that is only there because others need it.
func (r Reasons) causeOf(entry *catalog.Entry, dependents []string) Cause {
	record := r.Catalog.State.Records[entry.ID]
	switch {
	case len(r.List.For(entry.Release, r.Catalog)) > 0:
		return Listed
	case !record.Dependency:
		return Requested
	case len(dependents) == 0:
		return Unneeded
	}
	return ""
}

func (r Reasons) linksOf(chain *partialChain, find func(name string) *extension.Release) []Link {
	links := make([]Link, chain.length)
	for i := 0; chain != nil; i, chain = i+1, chain.rest {
		release := find(chain.first.id)
		links[i].Release = release
		if i == 0 {
			links[i].Specs = r.List.For(release, r.Catalog)
			continue
		}
		for _, requirement := range links[i-1].Release.Requires {
			if find(requirement.ID) == release {
				links[i].Specs = append(links[i].Specs, requirement)
			}
		}
	}
	return links
}
