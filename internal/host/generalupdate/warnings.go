package generalupdate

import (
	"slices"
	"strings"
)

// subject starts every warning about what the client cannot do with a package. Such warnings also come as text from a
// registry's server and its cache, so this is all that tells them from others.
const subject = "the GeneralUpdate client "

// IsAboutClient reports whether a package's warning concerns only those who use the client.
func IsAboutClient(warning string) bool { return strings.HasPrefix(warning, subject) }

// Warnings gathers what the client cannot do with the packages of one command, so that its author is told once.
type Warnings struct {
	// problems are in the order in which they were found, and packages names those that have each.
	problems []string
	packages map[string][]string
}

// Add records a warning about the client for a package.
func (w *Warnings) Add(name, warning string) {
	problem := strings.TrimPrefix(warning, subject)
	if w.packages == nil {
		w.packages = map[string][]string{}
	}
	if w.packages[problem] == nil {
		w.problems = append(w.problems, problem)
	}
	if !slices.Contains(w.packages[problem], name) {
		w.packages[problem] = append(w.packages[problem], name)
	}
}

// Summary returns one warning for all that were added, or "" if none was.
func (w *Warnings) Summary() string {
	if len(w.problems) == 0 {
		return ""
	}
	sentences := []string{"this matters only if a host uses the GeneralUpdate client"}
	for _, problem := range w.problems {
		sentences = append(sentences, "For "+strings.Join(w.packages[problem], ", ")+", it "+problem)
	}
	return strings.Join(sentences, ". ")
}
