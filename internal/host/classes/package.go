package classes

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"ext/internal/extension"
)

// MainFile returns the path of the entry file that a manifest names as "main", or "" if it names none inside folder.
func MainFile(folder string, manifest []byte) string {
	return Inside(folder, extension.MainOf(manifest))
}

// Inside joins folder and a path from a package, with either separator. It returns "" for one that is not below folder.
func Inside(folder, relative string) string {
	relative = filepath.Clean(filepath.FromSlash(strings.ReplaceAll(relative, `\`, "/")))
	if relative == "." || !filepath.IsLocal(relative) {
		return ""
	}
	return filepath.Join(folder, relative)
}

// Package scans an unpacked extension: its top-level DLLs, and the main file of its manifest, which may be nil.
func (s *Scanner) Package(folder string, manifest []byte) (*Result, error) {
	return s.Scan(append([]string{folder}, mainBelow(folder, manifest)...)...)
}

// mainBelow returns the path of a manifest's main file if that is a DLL in a subfolder, and otherwise nothing.
func mainBelow(folder string, manifest []byte) []string {
	if main := MainFile(folder, manifest); IsDLL(main) && filepath.Dir(main) != filepath.Clean(folder) {
		if _, err := os.Stat(main); err == nil {
			return []string{main}
		}
	}
	return nil
}

// Explain returns a fault as a sentence.
func (e Extension) Explain(fault Fault) string {
	return fmt.Sprintf("%s %s (%s)", e.Where(), fault.Detail, fault.Code)
}

// Faults returns a sentence for each fault of each class, and for each DLL that could not be read.
func (r *Result) Faults() []string {
	var sentences []string
	for _, e := range r.Extensions {
		for _, fault := range e.Faults {
			sentences = append(sentences, e.Explain(fault))
		}
	}
	for _, problem := range r.Problems {
		sentences = append(sentences, filepath.Base(problem.Path)+": "+problem.Message)
	}
	return sentences
}
