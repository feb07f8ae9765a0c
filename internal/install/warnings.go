package install

import "fmt"

// Warnings are what the operator is told once a plan has been applied, or has passed a dry run.
type Warnings struct {
	// OfPackages say what was noticed in the packages. A package can cause any number of them, of any length.
	OfPackages []string
	// OfChange say what has happened to the folder, such as which files were saved. None of them may be left out.
	OfChange []string
}

// warnings collects the Warnings of one plan.
type warnings struct {
	Warnings
	// isDryRun changes only their wording.
	isDryRun bool
}

// warn adds a warning about the change of the folder.
func (w *warnings) warn(format string, args ...any) {
	w.OfChange = append(w.OfChange, fmt.Sprintf(format, args...))
}

// tense chooses between the words for what has happened, such as "is", and those for a dry run, such as "would be".
func (w *warnings) tense(actual, inDryRun string) string {
	if w.isDryRun {
		return inDryRun
	}
	return actual
}
