package extension

import (
	"strconv"
	"strings"
)

// flagsProperty is the custom property that stores Flags.
const flagsProperty = "ext.flags"

// Flags are a publisher's restrictions on managing an extension, such as that it must not be uninstalled.
type Flags uint8

// The flags. Their names and numbers are those of Mono.Addins.
const (
	CantUninstall Flags = 1 << iota
	CantDisable
	// Hidden marks an extension that the host's own manager does not show.
	Hidden
)

var flagNames = [...]string{"CantUninstall", "CantDisable", "Hidden"}

// ParseFlags reads a comma-separated list of the flags' names or numbers. It ignores those that it does not know.
func ParseFlags(text string) Flags {
	const all = CantUninstall | CantDisable | Hidden
	var flags Flags
	for word := range strings.SplitSeq(text, ",") {
		word = strings.TrimSpace(word)
		if number, err := strconv.ParseUint(word, 10, 8); err == nil {
			flags |= Flags(number) & all
		}
		for i, name := range flagNames {
			if strings.EqualFold(word, name) {
				flags |= 1 << i
			}
		}
	}
	return flags
}

// Has reports whether the flag is set.
func (f Flags) Has(flag Flags) bool { return f&flag != 0 }

// Names returns the names of the flags that are set.
func (f Flags) Names() []string {
	var names []string
	for i, name := range flagNames {
		if f.Has(1 << i) {
			names = append(names, name)
		}
	}
	return names
}

func (f Flags) String() string { return strings.Join(f.Names(), ", ") }
