package main

import (
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"ext/internal/config"
	"ext/internal/ui"
)

// helpTopics returns the pages of `ext help` that are no command.
func helpTopics() []*cobra.Command {
	return []*cobra.Command{{
		Use:   "settings",
		Short: "All settings, with their flags and environment variables",
		Long: `ext takes each setting from the first of these places that has it:

  1. its flag
  2. its environment variable
  3. ext.yaml in the current folder or the nearest parent folder, or the file
     that --config FILE or EXT_CONFIG names
  4. ext/config.yaml in your user's config folder, such as ~/.config

"ext config" shows each value and where it comes from.

An application that ships ext passes --isolated. ext then uses only the flags
and the file that --config names: no EXT_ variable, no other settings file, and
no login from .netrc, NuGet or Docker. Its cache is then .ext/cache in the
extensions folder, unless cache_dir is set. The proxy variables, and variables
that the file itself names, still apply.

ext ignores the ext.yaml of a parent folder if the current folder has its own
extensions/ folder, or if you set dir or server with a flag or a variable.

In a settings file, a relative path is relative to that file's folder. Paths and
addresses may use environment variables, written as $NAME or ${NAME}, or on
Windows as %NAME%. Write $$ for a dollar sign, and on Windows %% for a percent
sign. Put a path with backslashes in single quotes, not in double quotes.

Each setting below is listed with its key in the file, then its flag and its
environment variable, if it has them.`,
	}, {
		Use:   "specs",
		Short: "How to ask for a version or a range of versions",
		Long: `A spec tells ext which extension you want, and which versions you accept. It is
an id, optionally followed by @ and a version or a range:

  report              the newest compatible version, unless one is installed
  report@latest       the newest compatible version, even if one is installed
  report@1.2.3        exactly 1.2.3; four parts, as in 1.2.3.4, work too
  report@1.2.3+host5  exactly the host5 build of 1.2.3
  report@1.2          any 1.2.x
  report@~1.2.3       1.2.3 or a later 1.2.x
  "report@^1.2"       1.2.0 or a later 1.x
  "report@>=1 <3"     at least 1.0.0 and below 3.0.0; != excludes a version
  "report@^1 || ^3"   any 1.x or any 3.x

In a shell, put double quotes around a spec that contains ^, <, >, | or a space.

If no extension has exactly that id, ext compares ids and names without regard
to case, and uses the extension that matches if there is only one.

A pre-release is chosen only if you pass --pre or the spec names one, or if it
follows the installed one, as 2.0.0-beta.2 follows 2.0.0-beta.1.

An argument is read as a file instead of a spec if it contains a path separator
or ends like a package file, such as .zip. For an id that ends so, add a
version, as in tool.zip@latest.`,
	}, {
		Use:   "exit-codes",
		Short: "What each exit code means",
		Long: `ext exits with one of these codes:

  0                  Success, or there was nothing to do.
  1    failed        A --check found a difference, an after_ hook failed, or
                     another error occurred, such as a full disk.
  2    usage         A flag, an argument or a setting is invalid.
  3    not_found     The extension, version or file does not exist.
  4    unresolvable  No version suits the host, the platform and the
                     dependencies, or an extension's folder is taken. Also,
                     ext.lock is damaged, or is out of date under --frozen.
  5    integrity     A hash or signature check failed, or a package is damaged,
                     unsafe or over a limit.
  6    network       The server is unreachable, is limiting requests or sent an
                     invalid response. With --offline, something is not cached.
  7    denied        The server answered 401 or 403, a before_ hook failed, or
                     the change was not confirmed.
  8    busy          Another ext process did not finish within --lock-timeout,
                     or on Windows another program has a file open.
  130  interrupted   ext was stopped by Ctrl-C or SIGTERM, and cleaned up.

With --json, the output of a failed command has an "error" object with the
fields "code", "message", "hint" and "ids". "code" is the name in the second
column, and "ids" lists the extensions that are in the way.

Unlike other checks, "ext host plan --check" fails with code 4.`,
	}}
}

// topicDetails returns the part of a topic that is made from the program's own tables.
func topicDetails(topic *cobra.Command, width int) string {
	if topic.Name() != "settings" {
		return ""
	}
	var out strings.Builder
	for _, key := range slices.Concat(config.Keys(), config.ListKeys()) {
		names := slices.DeleteFunc([]string{key.Name, flagOfSetting(key), key.Env}, func(name string) bool { return name == "" })
		help := key.Help
		if key.Default != "" && key.Default != "false" {
			help += " (default " + key.Default + ")"
		}
		table := &ui.Table{Indent: 6, Wrap: true}
		table.AddPlain(help)
		out.WriteString("\n  " + strings.Join(names, ", ") + "\n" + strings.TrimRight(table.Render(width), "\n"))
	}
	return out.String() + "\n\nOutput flags:\n" + flagList(outputFlags(topic.Root()), width)
}

func flagOfSetting(key config.Key) string {
	if key.Flag == "" {
		return ""
	}
	return strings.TrimSpace("--" + key.Flag + " " + key.Value)
}

func outputFlags(root *cobra.Command) []*pflag.Flag {
	var flags []*pflag.Flag
	for _, name := range []string{"json", "quiet", "verbose", "progress", "color"} {
		flags = append(flags, root.PersistentFlags().Lookup(name))
	}
	return flags
}

// settingOfFlag returns the setting that a flag sets, if it sets one.
func settingOfFlag(flag *pflag.Flag) (config.Key, bool) {
	for _, key := range config.Keys() {
		if key.Flag == flag.Name && key.Help == flag.Usage {
			return key, true
		}
	}
	return config.Key{}, false
}
