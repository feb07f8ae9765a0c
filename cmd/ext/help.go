package main

import (
	"cmp"
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"ext/internal/ui"
)

// helpWidth keeps help readable in a wide terminal, and the same in every pipe.
const helpWidth = 80

// setUpHelp replaces cobra's help, which would list every global flag on every page.
func (a *app) setUpHelp(root *cobra.Command) {
	cobra.EnableCommandSorting = false
	root.SetHelpFunc(func(cmd *cobra.Command, _ []string) {
		width := min(cmp.Or(a.ui.Width(), helpWidth), helpWidth)
		_, _ = io.WriteString(a.ui.Stdout(), helpText(cmd, width)) // The UI records a failure.
	})
	root.SetHelpCommand(&cobra.Command{
		Use:    "help [COMMAND|TOPIC]",
		Short:  "Show the help for a command or a topic",
		Hidden: true,
		RunE: func(_ *cobra.Command, args []string) error {
			topic, rest, err := root.Find(args)
			if err != nil || (len(rest) > 0 && topic.HasSubCommands()) {
				return cmp.Or(err, unknownCommand(topic, rest[0]))
			}
			return topic.Help()
		},
		ValidArgsFunction: completeHelpTopics,
	})
}

// helpText returns the help page of a command or a topic. Empty sections are left out.
func helpText(cmd *cobra.Command, width int) string {
	var out strings.Builder
	section := func(title, body string) {
		if body != "" {
			fmt.Fprintf(&out, "\n%s:\n%s\n", title, strings.TrimRight(body, "\n"))
		}
	}
	out.WriteString(cmp.Or(cmd.Long, cmd.Short+".") + "\n")
	if cmd.IsAdditionalHelpTopicCommand() {
		return out.String() + topicDetails(cmd, width)
	}
	usage := useLine(cmd)
	if cmd.HasSubCommands() {
		usage += " COMMAND"
	}
	section("Usage", "  "+usage+" [flags]")
	if len(cmd.Aliases) > 0 {
		section("Aliases", "  "+strings.Join(cmd.Aliases, ", "))
	}
	section("Examples", cmd.Example)
	for _, group := range cmd.Groups() {
		section(group.Title, commandList(cmd, width, func(c *cobra.Command) bool { return c.GroupID == group.ID }))
	}
	section("Commands", commandList(cmd, width, func(c *cobra.Command) bool { return c.GroupID == "" && c.IsAvailableCommand() }))
	section(`Help topics (run "ext help TOPIC")`, commandList(cmd, width, (*cobra.Command).IsAdditionalHelpTopicCommand))
	section("Flags", flagList(ownFlags(cmd), width))
	common := []*pflag.Flag{}
	for _, name := range []string{"server", "dir", "host-version", "json", "quiet", "verbose"} {
		common = append(common, cmd.Root().PersistentFlags().Lookup(name))
	}
	section(`Global flags (run "ext help settings" to see them all)`, flagList(common, width))
	return out.String()
}

// ownFlags returns the flags of a command and of its group, in the order of their definition.
func ownFlags(cmd *cobra.Command) []*pflag.Flag {
	var flags []*pflag.Flag
	collect := func(flag *pflag.Flag) {
		if !flag.Hidden && flag.Name != "help" && cmd.Root().PersistentFlags().Lookup(flag.Name) != flag {
			flags = append(flags, flag)
		}
	}
	cmd.Flags().SortFlags = false
	cmd.InheritedFlags() // merges them into cmd.Flags
	cmd.Flags().VisitAll(collect)
	return flags
}

func commandList(parent *cobra.Command, width int, listed func(*cobra.Command) bool) string {
	table := &ui.Table{Indent: 2, Wrap: true}
	for _, child := range parent.Commands() {
		if listed(child) {
			table.AddPlain(fmt.Sprintf("%-11s", child.Name()), child.Short)
		}
	}
	return table.Render(width)
}

func flagList(flags []*pflag.Flag, width int) string {
	table := &ui.Table{Indent: 2, Wrap: true}
	for _, flag := range flags {
		spelling, usage := describeFlag(flag)
		if flag.Shorthand == "" {
			spelling = "    " + spelling
		}
		table.AddPlain(spelling, usage)
	}
	return table.Render(width)
}

// describeFlag returns a flag as the help spells it, such as "-d, --dir DIR", and its description. The word for the value comes
// from the flag's setting, or else from the backticks in its description.
func describeFlag(flag *pflag.Flag) (spelling, usage string) {
	value, usage := pflag.UnquoteUsage(flag)
	if key, isSetting := settingOfFlag(flag); isSetting {
		value = key.Value
	}
	if flag.Shorthand != "" {
		spelling = "-" + flag.Shorthand + ", "
	}
	return strings.TrimSpace(spelling + "--" + flag.Name + " " + value), usage
}
