package main

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"ext/internal/catalog"
	"ext/internal/host"
	"ext/internal/host/monoaddins"
	"ext/internal/ui"
	"ext/internal/workspace"
)

func (a *app) hostTreeCommand() *cobra.Command {
	var when []string
	cmd := &cobra.Command{
		Use:   "tree [PATH]",
		Short: "Show the extension points and nodes of a Mono.Addins host",
		Long: `Show the extension tree of a Mono.Addins host. Without PATH, every extension
point is described.

With PATH, ext shows the nodes below that extension point or node, in the order
in which the host will get them. Each node is shown with the add-in that
contributes it. --verbose adds the attributes of each node.`,
		Example: `  ext host tree --host-dir /opt/editor
  ext host tree /Editor/Menu --when Lang.value=xml`,
		Args:              takes(0, 1),
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE:              a.run(func(ctx context.Context, args []string) error { return a.hostTree(ctx, strings.Join(args, ""), when) }),
	}
	cmd.Flags().StringArrayVar(&when, "when", nil, "assume the condition `ID.ATTR=VALUE`, and hide the nodes that it rules out (repeatable)")
	return cmd
}

func (a *app) hostTree(ctx context.Context, path string, values []string) error {
	a.useRememberedHost()
	when, err := monoaddins.ParseWhen(values)
	if err != nil {
		return err
	}
	var tree *monoaddins.Tree
	installed, err := a.examineCatalog(ctx, func(installed *catalog.Catalog) (foundFault bool, err error) {
		tree, err = monoaddins.Load(host.AddinSetup(a.settings.Host.Dir, installed, a.settings.Target))
		return err == nil && len(tree.Warnings()) > 0, err
	})
	if err != nil {
		return err
	}
	workspace.WarnOfProblems(a.ui, installed)
	view, err := tree.View(path, when)
	switch {
	case err != nil:
		// The warnings may tell why the path is absent.
	case a.ui.JSON:
		err = a.ui.SetDocument(view)
	case view.Points == nil:
		a.ui.Printf("%s", ui.Bold.Text(path))
		a.printNodes(view.Nodes, 0)
	default:
		a.printPoints(view)
	}
	a.warnOfAll(tree.Warnings())
	return err
}

// printPoints describes each extension point with its nodes. The view has one top node for each point, in the same order.
func (a *app) printPoints(view *monoaddins.View) {
	if len(view.Points) == 0 {
		a.ui.Note("No add-in declares an extension point. The host's own are found through --host-dir.")
	}
	for i, point := range view.Points {
		if i > 0 {
			a.ui.Printf("")
		}
		a.ui.Printf("%s  %s", ui.Bold.Text(point.Path), ui.Cyan.Text(point.Addin))
		table := ui.NewTable()
		table.Indent, table.Wrap = 2, true
		add := func(label string, parts ...string) {
			parts = slices.DeleteFunc(parts, func(part string) bool { return part == "" })
			if len(parts) > 0 {
				table.Add(ui.Dim.Text(label), ui.Plain.Text(strings.Join(parts, ": ")))
			}
		}
		add("about", point.Name, point.Description)
		for _, allowed := range point.Allowed {
			add("allows", describeNodeType(allowed), allowed.Description)
		}
		for _, condition := range point.ConditionTypes {
			add("condition", condition.ID, cmp.Or(condition.Description, condition.Type))
		}
		a.ui.PrintTable(table)
		a.printNodes(view.Nodes[i].Children, table.Indent)
	}
}

func describeNodeType(allowed monoaddins.NodeType) string {
	text := "any node"
	if allowed.Name != nil {
		text = "<" + *allowed.Name + ">"
	}
	if !allowed.TopLevel {
		text += " only as a child"
	}
	if len(allowed.Children) > 0 {
		text += ", which holds <" + strings.Join(allowed.Children, "> <") + ">"
	}
	return text
}

func (a *app) printNodes(nodes []monoaddins.Node, indent int) {
	table := ui.NewTable()
	table.Indent, table.Wrap = indent, true
	a.addNodeRows(table, nodes, "")
	a.ui.PrintTable(table)
}

// addNodeRows adds the nodes and all below them, with the lines of the tree in the first column.
func (a *app) addNodeRows(table *ui.Table, nodes []monoaddins.Node, indent string) {
	for i, node := range nodes {
		label, below := indent+"├── ", indent+"│   "
		if i == len(nodes)-1 {
			label, below = indent+"└── ", indent+"    "
		}
		if node.ID != nil {
			label += *node.ID + " "
		}
		var notes []string
		if a.ui.Verbose {
			for _, name := range slices.Sorted(maps.Keys(node.Attributes)) {
				notes = append(notes, name+`="`+node.Attributes[name]+`"`)
			}
		}
		if node.Condition != nil {
			notes = append(notes, "when "+*node.Condition)
		}
		table.Add(ui.Plain.Text(label+"<"+node.Name+">"), ui.Cyan.Text(node.Addin), ui.Dim.Text(strings.Join(notes, " ")))
		a.addNodeRows(table, node.Children, below)
	}
}
