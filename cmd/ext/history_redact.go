package main

import (
	"path"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"ext/internal/base/disk"
	"ext/internal/base/redact"
	"ext/internal/extension"
)

const leftOut = "..."

// recordedCommand returns the command line as the history stores it. Other users of the folder can read the history, so flags
// lose their values, except the few that say what was installed and cannot be a secret.
func recordedCommand(cmd *cobra.Command, args []string) string {
	words := []string{cmd.CommandPath()}
	for _, arg := range args {
		words = append(words, recordedValue(arg))
	}
	cmd.Flags().Visit(func(flag *pflag.Flag) {
		value := flag.Value.String()
		switch {
		case flag.Value.Type() == "bool" && value == "true":
			words = append(words, "--"+flag.Name)
		case flag.Value.Type() == "bool":
			words = append(words, "--"+flag.Name+"=false")
		case flag.Name == "server":
			words = append(words, "--"+flag.Name, recordedValue(value))
		case slices.Contains([]string{"config", "dir", "platform", "host-version", "framework", "older-than", "link"}, flag.Name):
			words = append(words, "--"+flag.Name, quotedWord(value))
		default:
			words = append(words, "--"+flag.Name, leftOut)
		}
	})
	const longest = 1000
	line := redact.Result(strings.Join(words, " "))
	if len(line) > longest {
		return strings.ToValidUTF8(line[:longest], "") + leftOut
	}
	return line
}

// recordedValue returns an argument as the history stores it. Of an address only the host and a package's file name remain,
// since some registries have their key in the path.
func recordedValue(value string) string {
	scheme, rest, isAddress := strings.Cut(redact.URL(value), "://")
	isFile := disk.Found(value)
	at := strings.LastIndexByte(value, '@')
	switch {
	case isAddress:
		rest, _, _ = strings.Cut(rest, "?")
		host, below, _ := strings.Cut(rest, "/")
		value = scheme + "://" + host
		if below != "" {
			value += "/" + leftOut
		}
		if name := path.Base(below); extension.PackageSuffix(name) != "" {
			value += "/" + name
		}
	case !isFile && (strings.ContainsAny(value, `/?`) || strings.Contains(value[:max(at, 0)], ":")):
		// This may be an address whose scheme was forgotten, which --keep-going has passed over.
		return leftOut
	}
	return quotedWord(value)
}

// quotedWord puts a value in quotes if it is empty or has spaces or shell characters, as a version range may.
func quotedWord(value string) string {
	if value == "" || strings.ContainsAny(value, " \t<>|*\"'") {
		return strconv.Quote(value)
	}
	return value
}
