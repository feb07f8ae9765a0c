package classes

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"ext/internal/extension"
	"ext/internal/policy"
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
	paths := []string{folder}
	if main := MainFile(folder, manifest); IsDLL(main) && filepath.Dir(main) != filepath.Clean(folder) {
		if _, err := os.Stat(main); err == nil {
			paths = append(paths, main)
		}
	}
	return s.Scan(paths...)
}

// CheckContract returns a finding if a class of an unpacked extension has the fault IncompatibleVersion, and otherwise nil.
func (s *Scanner) CheckContract(folder string, manifest []byte) policy.Finding {
	if !s.HostHasContract() {
		return nil
	}
	result, err := s.Package(folder, manifest)
	if err != nil {
		return policy.Unchecked{Cause: err}
	}
	for _, e := range result.Extensions {
		for _, fault := range e.Faults {
			if fault.Code == IncompatibleVersion {
				return policy.WrongContract{Class: e.Where(), Contract: s.settings.Contract, BuiltFor: fault.builtFor, Host: s.contractVersion}
			}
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
