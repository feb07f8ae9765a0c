package main

import "github.com/spf13/cobra"

func (a *app) hostCommand() *cobra.Command {
	return asParent(&cobra.Command{
		Use:   "host",
		Short: "Show what a .NET host will load, before it starts",
		Long: `Show what a .NET host will load, from where and in what order, and why not the
rest. ext reads manifests and assembly metadata, and runs no extension code.`,
		Example: "  ext host plan --host-dir /opt/app",
	},
		a.hostScanCommand(),
		a.hostPlanCommand(),
		a.hostTreeCommand(),
	)
}
