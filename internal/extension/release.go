// Package extension holds what is known of an extension: its releases, versions and requirements, and how they are
// spelled in a registry's JSON and in a manifest. It does no I/O.
//
// Reading is lenient, since manifests are written by hand and by many tools. Writing is strict: it gives only what
// the GeneralUpdate client can read, and puts everything else into CustomProperties. Versions and ranges keep their spelling.
package extension

import (
	"cmp"
	"encoding/hex"
	"slices"
	"strings"
	"time"
)

// Release describes one package: as a registry lists it, or as an installed extension's manifest records it.
// Once read it is shared between goroutines, so change only a copy.
type Release struct {
	// ID identifies the extension. Name is the name of its folder, and is often equal to ID.
	ID          string
	Name        string
	DisplayName string
	Version     Version
	Description string
	Publisher   string
	License     string
	Categories  []string
	UploadTime  time.Time
	ReleaseDate time.Time

	// Both are stored as "Status: false". That means withdrawn in a registry, and disabled in an installed manifest.
	Withdrawn, Disabled bool
	// WithdrawnReason is the publisher's explanation, and may be empty. It counts only while Withdrawn is set.
	WithdrawnReason string
	PreRelease      bool

	// Platforms are the operating systems that the package runs on.
	Platforms Platforms
	// Arch lists the architectures that the package runs on, by Go's names. Empty means any.
	Arch []string
	// MinHost and MaxHost are kept as text, because a bound that cannot be read makes only that version unfit.
	MinHost  string
	MaxHost  string
	Requires []Requirement

	// Frameworks are the .NET target frameworks that the package has assemblies for. Empty means any, or not known.
	Frameworks []string
	// PrivateLibraries says that Requires names only other extensions. The NuGet packages that this one depends on are left out
	// there, because they go into its own folder.
	PrivateLibraries bool
	// LibraryGroups are those packages as the registry lists them. They only let ext ask ahead, since the package itself
	// has the last word, so they may be missing. They are never stored.
	LibraryGroups []LibraryGroup
	// Libraries is nil until they are resolved. Only receipts and the lock file store it, beside the release.
	Libraries *Libraries
	// ContractUse is set once the package has shown that the host's contract does not suit it. It is never stored.
	ContractUse *ContractUse

	// Format is the package's suffix, with its dot.
	Format   string
	FileSize int64
	// Hash is in lower case and without a prefix. It comes from outside: see ValidHash.
	Hash        string
	DownloadURL string
	// Signature is the text of the package's .minisig file. Its comments need not be UTF-8.
	Signature string

	// Scheme says how the extension's versions are ordered and required.
	Scheme Scheme
	// Compat is the oldest version that this release can stand in for. Only CompatScheme has one, and may leave it zero.
	Compat Version
	// StartsDisabled marks an extension that stays off until the operator enables it.
	StartsDisabled bool
	Flags          Flags

	// LoadDir is where the package's files lie within an installed extension's folder, with forward slashes.
	// It is empty unless the host wants them elsewhere than at the top.
	LoadDir string

	// Properties are the CustomProperties that have no field above, in their order.
	Properties []Property

	// Source names the registry that the release came from. It is never stored.
	Source string
	// FromFeed is set if that registry is a NuGet feed. A feed lists no hashes, host versions or platforms, and a version on it
	// is not meant to change. It is never stored.
	FromFeed bool
	// Address takes the place of Source for a package that a project lists by its URL. Only the lock file stores it.
	Address Address
	// Notices are that registry's warnings about this version. They are never stored.
	Notices Notices
}

// Address is where a package lies that is in no registry.
type Address struct {
	URL string `json:"url"`
	// Inner is the package's name within the file at URL, if that is an archive which merely wraps the package.
	Inner string `json:"inner,omitempty"`
}

// Scheme is a way to order and require versions. A package's format chooses it.
type Scheme uint8

const (
	// SemVerScheme is the default: SemVer's order, and requirements that are intervals.
	SemVerScheme Scheme = iota
	// CompatScheme orders by Version.CompareCompat. A requirement names one version, and each release says
	// how far back it is compatible: see CompatRange. It is stored as the property ext.compat.
	CompatScheme
)

// HasCompatScheme reports whether the release's versions follow CompatScheme.
func (r *Release) HasCompatScheme() bool { return r.Scheme == CompatScheme }

// BuiltIn is an extension that ships with the host.
type BuiltIn struct {
	*Release
	// Essential marks one that cannot be disabled.
	Essential bool
	// Path is its manifest or assembly, as an absolute path.
	Path string
}

// Enabled reports whether the built-in extension is enabled. switched holds the operator's choices by id. Without a choice
// the extension's default applies, and an essential one is always enabled.
func (b BuiltIn) Enabled(switched map[string]bool) bool {
	if enabled, chosen := switched[b.ID]; chosen {
		return enabled || b.Essential
	}
	return b.Essential || !b.StartsDisabled
}

// Property is one of an extension's CustomProperties.
type Property struct{ Key, Value string }

// String returns the id and the version, as messages name a release.
func (r *Release) String() string { return r.ID + " " + r.Version.String() }

// IsPreRelease reports whether the version has a pre-release label, or the registry marks it as one.
func (r *Release) IsPreRelease() bool { return r.PreRelease || r.Version.IsPreRelease() }

// Compare orders two releases of one extension by age. Releases that differ only in platform or build tie.
func (r *Release) Compare(other *Release) int {
	if r.HasCompatScheme() && other.HasCompatScheme() {
		return r.Version.CompareCompat(other.Version)
	}
	return r.Version.Compare(other.Version)
}

// NewestFirst compares releases for sorting from new to old, with a result that does not depend on the order they came in.
// Within a version, the release made for fewer platforms comes first, and then the build for the newer host.
func NewestFirst(a, b *Release) int {
	if order := b.Version.CompareCompat(a.Version); order != 0 {
		return order
	}
	return cmp.Or(
		cmp.Compare(a.platformCount(), b.platformCount()),
		cmp.Compare(a.Platforms, b.Platforms),
		slices.Compare(a.Arch, b.Arch),
		CompareHosts(b, a),
		strings.Compare(b.Version.String(), a.Version.String()),
		strings.Compare(a.Hash, b.Hash),
		strings.Compare(a.DownloadURL, b.DownloadURL),
	)
}

// platformCount ranks releases by how many pairs of system and architecture they serve.
func (r *Release) platformCount() int {
	const anyArch = 100
	return len(r.Platforms.Names()) * cmp.Or(len(r.Arch), anyArch)
}

// ValidHash reports whether hash is a SHA-256 in hex, and so is safe as a file name.
func ValidHash(hash string) bool {
	raw, err := hex.DecodeString(hash)
	return err == nil && len(raw) == 32
}

// NormalizeHash drops a sha256: prefix and lowers the case.
func NormalizeHash(hash string) string {
	return strings.TrimPrefix(strings.ToLower(strings.TrimSpace(hash)), "sha256:")
}

// Complete fills in what a manifest left out. A missing id is taken from Name or else from the name argument, a missing Name
// from the id, and a missing version from the version argument or else as 0.0.0.
func (r *Release) Complete(name string, version Version) {
	r.ID = cmp.Or(r.ID, r.Name, name)
	r.Name = cmp.Or(r.Name, r.ID)
	if r.Version.IsZero() {
		r.Version = version
	}
	if r.Version.IsZero() {
		r.Version = Version{text: "0.0.0", parts: 3}
	}
}

// Enriched returns a copy of a registry's release whose empty fields are filled from own, the metadata in the package. The
// fields that the solver used (identity, platforms, host bounds and dependencies) are never changed.
func (r *Release) Enriched(own *Release) *Release {
	merged := *r
	merged.DisplayName = cmp.Or(r.DisplayName, own.DisplayName)
	merged.Description = cmp.Or(r.Description, own.Description)
	merged.Publisher = cmp.Or(r.Publisher, own.Publisher)
	merged.License = cmp.Or(r.License, own.License)
	merged.Scheme = cmp.Or(r.Scheme, own.Scheme)
	merged.StartsDisabled = r.StartsDisabled || own.StartsDisabled
	merged.Flags = r.Flags | own.Flags
	if r.Compat.IsZero() {
		merged.Compat = own.Compat
	}
	if r.ReleaseDate.IsZero() {
		merged.ReleaseDate = own.ReleaseDate
	}
	if len(r.Categories) == 0 {
		merged.Categories = own.Categories
	}
	merged.Properties = slices.Clone(r.Properties)
	isListed := map[string]bool{}
	for _, property := range r.Properties {
		isListed[property.Key] = true
	}
	for _, property := range own.Properties {
		if !isListed[property.Key] {
			merged.Properties = append(merged.Properties, property)
		}
	}
	return &merged
}
