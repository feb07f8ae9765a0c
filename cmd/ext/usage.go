package main

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"ext/internal/base/failure"
)

// usageError marks an error from parsing the command line as a usage error, and points to the command's help. An error that has
// a hint already stays as it is.
func usageError(cmd *cobra.Command, err error) error {
	if failure.HintOf(err) != "" {
		return err
	}
	return failure.Usage.Errorf("%w", err).WithHint("%s", seeHelp(cmd))
}

func seeHelp(cmd *cobra.Command) string { return fmt.Sprintf("see `%s --help`", cmd.CommandPath()) }

// flagError words an error from parsing the flags, and suggests a similar flag for an unknown one. If the command is mistyped
// too, it reports the command instead.
func (a *app) flagError(cmd *cobra.Command, err error) error {
	// An error with a hint says all that is needed. pflag would put the flag's value, which may be a secret, before it.
	if invalid, ok := errors.AsType[*pflag.InvalidValueError](err); ok && failure.HintOf(err) != "" {
		return invalid.Unwrap()
	}
	unknown, ok := errors.AsType[*pflag.NotExistError](err)
	if !ok {
		return err
	}
	if cmd.HasSubCommands() && cmd.Flags().NArg() > 0 {
		return unknownCommand(cmd, cmd.Flags().Arg(0))
	}
	// pflag's own message is not used, since it can quote the flag's value, which may be a secret.
	typed := "--" + unknown.GetSpecifiedName()
	if shorthands := unknown.GetSpecifiedShortnames(); shorthands != "" {
		typed = "-" + unknown.GetSpecifiedName()
	}
	return failure.Usage.Errorf("`%s` has no flag %s", cmd.CommandPath(), typed).WithHint("%s", suggestFlag(cmd, unknown.GetSpecifiedName(), a.args))
}

// asParent makes a command that only groups others: alone it shows its help, and an unknown word after it is an error.
func asParent(parent *cobra.Command, children ...*cobra.Command) *cobra.Command {
	parent.AddCommand(children...)
	parent.Args = func(cmd *cobra.Command, args []string) error {
		if len(args) == 0 {
			return nil
		}
		return unknownCommand(cmd, args[0])
	}
	parent.RunE = func(cmd *cobra.Command, _ []string) error { return cmd.Help() }
	return parent
}

// unknownCommand is the error for a word that is none of the parent's commands.
func unknownCommand(parent *cobra.Command, word string) error {
	return failure.Usage.Errorf("`%s` has no command %q", parent.CommandPath(), word).WithHint("%s", suggestCommand(parent, word))
}

// many stands for no upper limit in takes.
const many = -1

// takes returns a check that a command got between least and most arguments. Pass many as most for no upper limit.
func takes(least, most int) cobra.PositionalArgs {
	return func(cmd *cobra.Command, args []string) error {
		var problem string
		switch {
		case len(args) < least:
			problem = "needs an argument"
		case most != many && len(args) > most:
			problem = fmt.Sprintf("does not take the argument %q", args[most])
		case slices.ContainsFunc(args, func(arg string) bool { return strings.TrimSpace(arg) == "" }) && least > 0:
			problem = "got an empty argument"
		default:
			return nil
		}
		return failure.Usage.Errorf("`%s` %s", cmd.CommandPath(), problem).WithHint("usage: %s", useLine(cmd))
	}
}

// useLine returns the full command with its arguments, without the "[flags]" that cobra would add.
func useLine(cmd *cobra.Command) string {
	return cmd.CommandPath() + strings.TrimPrefix(cmd.Use, cmd.Name())
}

// takesSpecsUnless returns a check that a command got either specs or the switch that takes their place, but not both.
func takesSpecsUnless(flag string) cobra.PositionalArgs {
	return func(cmd *cobra.Command, args []string) error {
		if isOn, _ := cmd.Flags().GetBool(flag); !isOn {
			return takes(1, many)(cmd, args)
		}
		if len(args) > 0 {
			return failure.Usage.Errorf("`%s --%s` takes no specs", cmd.CommandPath(), flag).WithHint("leave out either the specs or --%s", flag)
		}
		return nil
	}
}
