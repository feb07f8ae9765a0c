package main

import (
	"github.com/spf13/cobra"

	"ext/internal/config"
)

// rootCommand builds the tree of commands. Their order here is their order in the help.
func (a *app) rootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:   "ext",
		Short: "Find, install, update and remove an application's extensions",
		Long: `Find, install, update and remove the extensions of an application (the host).
Every change happens completely or not at all, even if ext is killed.

Run "ext COMMAND --help" to learn more about a command.`,
		Example: `  ext init --server https://extensions.example.com/Extension
  ext query report
  ext install report`,
		Version:           buildVersion(),
		SilenceErrors:     true,
		SilenceUsage:      true,
		CompletionOptions: cobra.CompletionOptions{DisableDefaultCmd: true},
	}
	a.addGlobalFlags(root)
	root.Flags().Bool("version", false, "print ext's version")
	addGroup(root, "Find extensions", a.queryCommand(), a.infoCommand(), a.downloadCommand())
	addGroup(root, "Install and remove", a.installCommand(), a.uninstallCommand(), a.enableCommand(), a.disableCommand(), a.cleanCommand())
	addGroup(root, "Update", a.outdatedCommand(), a.updateCommand(), a.rollbackCommand(), a.pinCommand(), a.unpinCommand(), a.autoUpdateCommand())
	addGroup(root, "Inspect what is installed", a.listCommand(), a.whyCommand(), a.historyCommand(), a.verifyCommand(), a.auditCommand())
	addGroup(root, "Manage a project (ext.yaml and ext.lock)", a.initCommand(), a.addCommand(), a.lockCommand(), a.syncCommand())
	addGroup(root, "Create and publish", a.newCommand(), a.validateCommand(), a.packCommand(), a.keygenCommand(), a.signCommand(),
		a.publishCommand(), a.indexCommand(), a.serveCommand())
	addGroup(root, "Work with .NET hosts", a.hostCommand(), a.storeCommand())
	addGroup(root, "Set up ext", a.configCommand(), a.cacheCommand(), a.completionCommand(), a.versionCommand())
	root.AddCommand(append(helpTopics(), a.manualCommand())...)
	a.setUpHelp(root)
	asParent(root)
	root.SetOut(a.ui.Stdout())
	root.SetErr(a.ui.Stderr())
	root.SetVersionTemplate("ext {{.Version}}\n")
	root.SetFlagErrorFunc(a.flagError)
	root.PersistentPreRun = func(cmd *cobra.Command, _ []string) {
		// Only a completion request pays for walking through all flags.
		if cmd.Name() == cobra.ShellCompRequestCmd {
			completeFlagValues(root)
			dropBackticks(root)
		}
	}
	return root
}

// addGroup adds commands under one heading of the help.
func addGroup(root *cobra.Command, title string, commands ...*cobra.Command) {
	root.AddGroup(&cobra.Group{ID: title, Title: title})
	for _, command := range commands {
		command.GroupID = title
	}
	root.AddCommand(commands...)
}

func (a *app) addGlobalFlags(root *cobra.Command) {
	flags := root.PersistentFlags()
	config.AddFlags(flags)
	flags.BoolVar(&a.ui.JSON, "json", false, "print the result as JSON")
	flags.BoolVarP(&a.ui.Quiet, "quiet", "q", false, "print only results, warnings and errors")
	flags.BoolVarP(&a.ui.Verbose, "verbose", "v", false, "also print each request and retry")
	flags.Var(newChoice(&a.ui.Progress, "auto", "json", "none"), "progress", "the `STYLE` of progress output: auto, json or none")
	flags.Var(newChoice(&a.ui.Color, "auto", "always", "never"), "color", "`WHEN` to use colour: auto, always or never")
}
