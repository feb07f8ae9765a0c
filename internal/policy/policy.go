// Package policy says whether a release may be in an extensions folder, and if not, why.
//
// [Policy.Check] is the only place that decides this. It returns findings, which are plain values, and the command decides
// what a finding means: it may filter a candidate out of the solver, refuse a plan, or become a warning.
//
// A release is checked several times as more of it becomes known: as a registry lists it, when its package has been
// downloaded, when that has been unpacked, and once it is installed. A fact that is not known yet is not checked, and neither
// is anything that the settings leave open, such as the host's version.
//
// To add a check, give it a [Finding] type in findings.go and call it from Check. A check that only one host needs is a [Rule],
// and belongs in that host's package.
package policy

import (
	"ext/internal/catalog"
	"ext/internal/extension"
	"ext/internal/platform"
	"ext/internal/signature"
)

// Policy holds what the operator and the host require of every release. The zero Policy accepts any that is not withdrawn.
type Policy struct {
	// Target is the platform, host version and framework that extensions are installed for.
	Target platform.Target
	// Keys are the trusted keys. With none, no signature is required.
	Keys signature.Keys
	// RequireHash refuses a download whose hash is not known beforehand.
	RequireHash bool
	MinAge      MinAge
	// Registries are the configured servers.
	Registries []Registry
	// Rules are the host's own checks.
	Rules []Rule
}

// Rule is a check that belongs to one host. It returns nil if it finds nothing, or lacks the facts to tell.
type Rule struct {
	// Kind is that of the findings which Check returns. The rule is run only for a caller that asks for this kind.
	Kind  Kind
	Check func(Subject) Finding
}

// Subject is a release, together with what is known of this copy of it. Every field but Release may be nil.
type Subject struct {
	*extension.Release
	// Package is set once the package is on this machine.
	Package *Package
	// Files is set once the package has been unpacked.
	Files *Files
	// Installed is set for a release that is in the extensions folder.
	Installed *Installed
	// Receipt is that of a backup or a stored version. For an installed release, it spares the checks from reading the receipt again.
	Receipt *catalog.Receipt
	// Published is set for an installed release, once a registry has been asked about it.
	Published *Published
}

// Package holds what came with a package.
type Package struct {
	// Signature is the text of its .minisig file, or "" if it has none.
	Signature string
	// Wrapped is set if the package came within another archive. The signature may then be that of the outer file.
	Wrapped bool
	// Genuine is set if the signatures are taken to be by the keys that they name, which spares the slow proof of that.
	Genuine bool
}

// Files is an unpacked package, or a developer's folder that is about to be linked.
type Files struct {
	Dir string
	// Manifest is the package's own manifest.json, and is nil if it has none.
	Manifest []byte
}

// Installed is an extension in the folder. Its receipt is read only by the checks that need it, since that is slow.
type Installed struct {
	Catalog *catalog.Catalog
	Entry   *catalog.Entry
}

// Published holds at least those releases of an extension that a registry now lists for the installed version.
type Published struct{ Releases []*extension.Release }

// Listed returns the subject for a release of which only the metadata is known.
func Listed(release *extension.Release) Subject { return Subject{Release: release} }

// InFolder returns the subject for an installed extension.
func InFolder(installed *catalog.Catalog, entry *catalog.Entry) Subject {
	return Subject{Release: entry.Release, Package: &Package{Signature: entry.Signature}, Installed: &Installed{installed, entry}}
}

// Check returns every reason of the given kinds why a release may not be in the folder, the most basic one first.
// It is safe for concurrent use.
func (p Policy) Check(subject Subject, kinds Kind) Findings {
	var findings Findings
	for _, check := range [...]struct {
		kind Kind
		run  func(Policy, Subject) Finding
	}{
		{Platform, Policy.checkPlatform},
		{Host, Policy.checkHostVersion},
		{Framework, Policy.checkFramework},
		{FileChoice, Policy.checkFileChoice},
		{Withdrawal, Policy.checkWithdrawal},
		{Hash, Policy.checkHash},
		{Signer, Policy.checkSigner},
		{Origin, Policy.checkOrigin},
		{Vulnerability, Policy.checkVulnerability},
		{Deprecation, Policy.checkDeprecation},
		{Origin, Policy.checkDownloadOrigin},
		{Server, Policy.checkServer},
		{Age, Policy.checkAge},
	} {
		if kinds&check.kind != 0 {
			findings = findings.with(check.run(p, subject))
		}
	}
	for _, rule := range p.Rules {
		if kinds&rule.Kind != 0 {
			findings = findings.with(rule.Check(subject))
		}
	}
	return findings
}

// Misfit returns the first reason why the host could not load a release, judged by its metadata, or nil.
// The message continues a sentence that starts with the release's name.
func (p Policy) Misfit(release *extension.Release) error { return p.Check(Listed(release), Fit).Err() }

// Fits reports whether the host could load a release, judged by its metadata.
func (p Policy) Fits(release *extension.Release) bool { return len(p.Check(Listed(release), Fit)) == 0 }

// OnAnyPlatform returns the policy without its operating system and architecture, as a lock file needs it.
func (p Policy) OnAnyPlatform() Policy {
	p.Target.OS, p.Target.Arch = 0, ""
	return p
}
