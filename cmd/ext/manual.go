package main

import (
	"cmp"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

// manualCommand returns the command that writes the man pages. It is hidden, since only those who package ext need it.
func (a *app) manualCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "__manual DIR VERSION DATE", Short: "Write a manual page for each command and topic", Hidden: true, Args: takes(3, 3)}
	cmd.RunE = a.runPlain(func(args []string) error {
		return manual{dir: args[0], version: args[1], date: args[2]}.write(cmd.Root())
	})
	return cmd
}

// manual writes the man pages from the help texts, so that the two cannot differ.
type manual struct{ dir, version, date string }

// write writes the page of a command and those of all below it.
func (m manual) write(cmd *cobra.Command) error {
	if err := os.MkdirAll(m.dir, 0o777); err != nil {
		return err
	}
	for _, child := range documented(cmd) {
		if err := m.write(child); err != nil {
			return err
		}
	}
	return os.WriteFile(filepath.Join(m.dir, pageName(cmd)+".1"), []byte(m.page(cmd)), 0o666)
}

// documented returns the commands and topics below parent that get a page.
func documented(parent *cobra.Command) []*cobra.Command {
	return slices.DeleteFunc(slices.Clone(parent.Commands()), func(c *cobra.Command) bool { return c.Hidden })
}

func pageName(cmd *cobra.Command) string { return strings.ReplaceAll(cmd.CommandPath(), " ", "-") }

func (m manual) page(cmd *cobra.Command) string {
	// pageWidth is what man's margins leave of 80 columns.
	const pageWidth = 71
	var page roff
	page.header(pageName(cmd), m.date, "ext "+m.version)
	page.section("NAME", escapeRoff(pageName(cmd)+" - "+cmd.Short)+"\n")
	if cmd.IsAdditionalHelpTopicCommand() {
		page.section("DESCRIPTION", roffProse(cmd.Long+"\n"+topicDetails(cmd, pageWidth)))
	} else {
		describeCommand(&page, cmd)
	}
	page.section("SEE ALSO", seeAlso(cmd))
	return page.String()
}

func describeCommand(page *roff, cmd *cobra.Command) {
	usage := strings.TrimPrefix(useLine(cmd), cmd.CommandPath())
	if cmd.HasSubCommands() {
		usage += " COMMAND"
	}
	page.section("SYNOPSIS", roffBold(cmd.CommandPath())+escapeRoff(usage+" [flags]")+"\n")
	description := cmp.Or(cmd.Long, cmd.Short+".")
	if len(cmd.Aliases) > 0 {
		description += "\n\nAliases: " + strings.Join(cmd.Aliases, ", ") + "."
	}
	page.section("DESCRIPTION", roffProse(description))

	var commands, topics strings.Builder
	group := ""
	for _, child := range documented(cmd) {
		if child.IsAdditionalHelpTopicCommand() {
			topics.WriteString(roffEntry(roffLink(pageName(child)), child.Short))
			continue
		}
		if child.GroupID != group {
			group = child.GroupID
			commands.WriteString(".SS " + escapeRoff(group) + "\n")
		}
		commands.WriteString(roffEntry(roffLink(pageName(child)), child.Short))
	}
	page.section("COMMANDS", commands.String())
	page.section("TOPICS", topics.String())
	page.section("OPTIONS", options(cmd))
	page.section("EXAMPLES", roffProse(cmd.Example))
}

// options returns the OPTIONS section of a command's page. The global flags are listed on the page of ext itself, and the other
// pages refer to it.
func options(cmd *cobra.Command) string {
	flags := ownFlags(cmd)
	if !cmd.HasParent() {
		cmd.PersistentFlags().VisitAll(func(flag *pflag.Flag) { flags = append(flags, flag) })
	}
	var out strings.Builder
	for _, flag := range flags {
		spelling, usage := describeFlag(flag)
		out.WriteString(roffEntry(roffBold(spelling), usage))
	}
	if cmd.HasParent() {
		out.WriteString(".PP\nThe global flags are described in " + roffLink("ext") + ".\n")
	}
	return out.String()
}

// seeAlso links to the command's parents and to every topic.
func seeAlso(cmd *cobra.Command) string {
	var links []string
	cmd.VisitParents(func(parent *cobra.Command) { links = append(links, roffLink(pageName(parent))) })
	for _, topic := range documented(cmd.Root()) {
		if topic.IsAdditionalHelpTopicCommand() && topic != cmd {
			links = append(links, roffLink(pageName(topic)))
		}
	}
	return strings.Join(links, ",\n") + "\n"
}
