package projectlist

import (
	"net/url"
	"slices"
	"strings"

	"ext/internal/base/failure"
	"ext/internal/base/redact"
	"ext/internal/extension"
)

// IsURL reports whether a text is an http or https address.
func IsURL(text string) bool {
	lower := strings.ToLower(text)
	return strings.HasPrefix(lower, "http://") || strings.HasPrefix(lower, "https://")
}

// SetSpec replaces what an item asks for with a spec or the URL of a package. Its errors are usage errors with a hint.
func (i *Item) SetSpec(text string) (err error) {
	if text = strings.TrimSpace(text); !IsURL(text) {
		if i.Requirement, err = extension.ParseRequirement(text); err != nil {
			return failure.Usage.Errorf("%w", err).WithHint("`ext help specs` shows how to write versions and ranges")
		}
		i.URL = ""
		return nil
	}
	// A fragment is never sent, so it cannot matter.
	text, _, _ = strings.Cut(text, "#")
	if public := redact.URL(text); public != text {
		return failure.Usage.Errorf("the address of %s has a login, a signature or another parameter that may be secret, and a project's files are meant to be committed", public).
			WithHint("list the address without it, and put the login into ~/.netrc; or publish the package in a registry")
	}
	if address, err := url.Parse(text); err != nil || address.Host == "" {
		return failure.Usage.Errorf("%q is not a valid address", text).WithHint("write it as https://host/path/file.zip")
	}
	i.URL, i.Requirement = text, extension.Requirement{ID: text}
	return nil
}

// String returns the item's spec or URL.
func (i Item) String() string {
	if i.URL != "" {
		return i.URL
	}
	return i.Requirement.String()
}

// WithPackages returns a copy of the items in which each URL stands for exactly the id and the version of its package.
// packageAt returns nil for a URL whose package is not known, and that item stays as it is.
func (items Items) WithPackages(packageAt func(url string) *extension.Release) Items {
	known := slices.Clone(items)
	for i, item := range items {
		if item.URL == "" {
			continue
		}
		if release := packageAt(item.URL); release != nil {
			known[i].Requirement = extension.Requirement{ID: release.ID, Range: extension.Exactly(release.Version.WithoutBuild())}
		}
	}
	return known
}
