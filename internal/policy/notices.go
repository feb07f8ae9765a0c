package policy

import (
	"cmp"
	"strings"

	"ext/internal/base/failure"
	"ext/internal/extension"
)

// This file holds the checks of a registry's warnings about a version that it still offers, and their findings.

// Vulnerable says that the registry knows of vulnerabilities in a version.
type Vulnerable struct{ Advisories []extension.Advisory }

// Err implements Finding.
func (f Vulnerable) Err() error {
	var texts []string
	for _, advisory := range f.Advisories {
		text := cmp.Or(advisory.URL, "the registry names no advisory")
		if advisory.Severity != "" {
			text += " (" + advisory.Severity + " severity)"
		}
		texts = append(texts, text)
	}
	return failure.Failed.Errorf("is vulnerable: %s", strings.Join(texts, ", "))
}

// Deprecated says that the publisher advises against a version.
type Deprecated struct{ extension.Deprecation }

// Err implements Finding.
func (f Deprecated) Err() error {
	text := "is deprecated"
	if f.Successor != "" {
		text += " in favour of " + f.Successor
	}
	if f.Reason != "" {
		text += ": " + f.Reason
	}
	return failure.Failed.Errorf("%s", text)
}

func (Policy) checkVulnerability(s Subject) Finding {
	if advisories := noticesOf(s).Advisories; len(advisories) > 0 {
		return Vulnerable{advisories}
	}
	return nil
}

func (Policy) checkDeprecation(s Subject) Finding {
	if deprecation := noticesOf(s).Deprecation; deprecation != nil {
		return Deprecated{*deprecation}
	}
	return nil
}

// noticesOf returns what a registry now says of the subject's version, or if none was asked, what the release came with.
func noticesOf(s Subject) extension.Notices {
	if s.Published != nil {
		for _, listed := range s.Published.Releases {
			// A feed has one package of each version, and takes its id in any case.
			if strings.EqualFold(listed.ID, s.ID) && listed.Compare(s.Release) == 0 {
				return listed.Notices
			}
		}
	}
	return s.Notices
}
