package main

import (
	"context"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"ext/internal/catalog"
	"ext/internal/ui"
	"ext/internal/workspace"
)

type whyDocument struct {
	ID string `json:"id"`
	// Version is empty for a private library, whose versions are in the chains.
	Version string     `json:"version"`
	Chains  []chainRow `json:"chains"`
	// Truncated is set if there are more chains than these.
	Truncated bool `json:"truncated"`
}

type chainRow struct {
	Cause workspace.Cause `json:"cause"`
	Links []linkRow       `json:"links"`
}

// linkRow is one extension of a chain. Range is what the link before it, or the settings file, asks of it.
type linkRow struct {
	ID      string `json:"id"`
	Version string `json:"version"`
	Range   string `json:"range"`
	Library bool   `json:"library,omitempty"`
}

func (a *app) whyCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "why ID",
		Short: "Show why an extension is installed",
		Long: `Show why an extension is installed. Each line starts at an extension that
ext.yaml lists or that someone installed by name. It then follows the
dependencies, with their ranges, to the extension that you asked about.

This command does not contact the registry.`,
		Example:           "  ext why core",
		SuggestFor:        []string{"explain", "dependents"},
		Args:              takes(1, 1),
		ValidArgsFunction: a.completeInstalled(anyEntry),
		RunE:              a.run(func(ctx context.Context, args []string) error { return a.why(ctx, args[0]) }),
	}
}

func (a *app) why(ctx context.Context, name string) error {
	project := a.project()
	var reasons workspace.Reasons
	var doc whyDocument
	var chains []workspace.Chain
	var notes []string
	_, err := a.examineCatalog(ctx, func(installed *catalog.Catalog) (foundFault bool, err error) {
		reasons, doc, notes = workspace.Reasons{Catalog: installed, List: project.Current().List()}, whyDocument{}, nil
		entry, err := installed.FindAny(name)
		if err == nil {
			chains, doc.Truncated = reasons.Why(entry)
			doc.ID, doc.Version = entry.ID, entry.Version.String()
			if installed.State.Records[entry.ID].Pinned {
				notes = append(notes, "pinned")
			}
			return false, nil
		}
		if chains, doc.Truncated = reasons.WhyLibrary(name); len(chains) == 0 {
			return false, err
		}
		links := chains[0].Links
		doc.ID, notes = links[len(links)-1].Release.ID, []string{"private library"}
		return false, nil
	})
	if err != nil {
		return err
	}
	a.ui.Printf("%s", ui.Bold.Text(withNotes(strings.TrimSpace(doc.ID+" "+doc.Version), notes)))
	for _, chain := range chains {
		a.ui.Printf("  %s", describeChain(chain, reasons.List.FileName))
		doc.Chains = append(doc.Chains, chainRowOf(chain))
	}
	if doc.Truncated {
		a.ui.Note("Only the %d shortest chains are shown", workspace.MostChains)
	}
	return a.ui.SetDocument(doc)
}

func chainRowOf(chain workspace.Chain) chainRow {
	row := chainRow{Cause: chain.Cause}
	for _, link := range chain.Links {
		var ranges []string
		for _, spec := range link.Specs {
			ranges = append(ranges, spec.Range.String())
		}
		row.Links = append(row.Links, linkRow{link.Release.ID, link.Release.Version.String(), strings.TrimSpace(strings.Join(ranges, " ")), link.IsLibrary})
	}
	return row
}

// describeChain returns a line such as "ext.yaml lists report@^1 -> report 1.2.0 needs core@^1".
func describeChain(chain workspace.Chain, fileName string) string {
	var parts []string
	for i, link := range chain.Links {
		var specs []string
		for _, spec := range link.Specs {
			specs = append(specs, spec.String())
			if !spec.Range.Admits(link.Release) {
				specs[len(specs)-1] += fmt.Sprintf(" (which %s does not satisfy)", link.Release.Version)
			}
		}
		switch {
		case link.IsLibrary:
			parts = append(parts, chain.Links[i-1].Release.String()+" has the library "+link.Release.String())
		case i > 0:
			parts = append(parts, chain.Links[i-1].Release.String()+" needs "+strings.Join(specs, " and "))
		case chain.Cause == workspace.Listed:
			parts = append(parts, fileName+" lists "+strings.Join(specs, " and "))
		case chain.Cause == workspace.Requested:
			parts = append(parts, link.Release.ID+" was installed by name")
		default:
			parts = append(parts, link.Release.ID+" is left over from an extension that is gone")
		}
	}
	return strings.Join(parts, " -> ")
}
