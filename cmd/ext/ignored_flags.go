package main

import (
	"slices"

	"github.com/spf13/cobra"
)

// warnOfIgnoredFlags warns of a global flag that a user could expect a command to honour, although it has no meaning there.
// Such a flag is no error, because scripts often pass the same global flags to every command.
func (a *app) warnOfIgnoredFlags(cmd *cobra.Command) {
	for _, ignored := range []struct {
		commands     []string
		flag, advice string
	}{
		{[]string{"ext download", "ext pack"}, "dir", "name the output folder with -o"},
		{[]string{"ext pack", "ext publish"}, "host-version", "set MinHostVersion and MaxHostVersion in the manifest"},
		{[]string{"ext pack", "ext publish"}, "host-dir", "`ext validate --host-dir` checks a package against the host"},
		{[]string{"ext pack"}, "trusted-key", "`ext sign` signs a package"},
		{[]string{"ext sign"}, "trusted-key", "name the key to sign with by --secret-key"},
		{[]string{"ext index", "ext serve"}, "platform", "a registry lists the packages of every platform, and each client chooses its own"},
		{[]string{"ext index", "ext serve"}, "trusted-key", "a registry passes signatures on, and each client checks them"},
		{[]string{"ext serve"}, "token-file", "use --read-token-file or --publish-token-file to require a token"},
		{[]string{"ext serve"}, "client-cert", "use --tls-cert for the server's own certificate"},
		{[]string{"ext serve"}, "ca-file", "it does not check the certificates of clients"},
	} {
		if cmd.Flags().Changed(ignored.flag) && slices.Contains(ignored.commands, cmd.CommandPath()) {
			a.ui.Warn("`%s` ignores --%s; %s", cmd.CommandPath(), ignored.flag, ignored.advice)
		}
	}
}
