package policy

import (
	"fmt"
	"strings"

	"ext/internal/base/assembly"
	"ext/internal/base/failure"
	"ext/internal/extension"
	"ext/internal/platform"
)

// Kind is the topic of a finding. Kinds are bits, so that a caller can ask for several.
type Kind uint32

// The kinds of finding.
const (
	// Platform is the operating system and the architecture.
	Platform Kind = 1 << iota
	// Host is the host's version, and the host's own demands on an id.
	Host
	// Framework is the .NET that the host runs on.
	Framework
	// Contract is the assembly through which the host talks to its extensions.
	Contract
	// Runtime is the .NET that the assemblies of an unpacked package were compiled against.
	Runtime
	// Classes is about an unpacked package in which the host would find only faulty extension classes.
	Classes
	// FileChoice is about an installed release that fits, but whose files were chosen for another target. A reinstall mends it.
	FileChoice
	// Layout is about an installed release whose files are not where the host looks for them. A reinstall mends it.
	Layout
	// Withdrawal is about a version that its registry no longer offers.
	Withdrawal
	// Hash is about a download that could not be verified.
	Hash
	// Signer is about a package that no trusted key has signed.
	Signer
	// Origin is about an installed release that did not come from a registry.
	Origin
	// Server is about a release from a server that may not serve its id.
	Server
	// Age is about a version that is too new to be chosen.
	Age
	// Vulnerability is about a version for which its registry has a security advisory.
	Vulnerability
	// Deprecation is about a version that its publisher advises against, but still offers.
	Deprecation

	// Fit holds the kinds that keep the host from loading a release, whichever copy of it is installed.
	Fit = Platform | Host | Framework | Contract | Runtime
	// Placement holds the kinds that a reinstall of the same package mends.
	Placement = FileChoice | Layout
	// Contents holds the kinds that only the files of a package can show.
	Contents = Contract | Runtime | Classes
)

// Finding is one reason why a release may not be in the folder. Its type and its fields are the facts.
type Finding interface {
	// Err words the finding, with its exit code and the next step. The message continues a sentence that starts with the release's name.
	Err() error
}

// Findings is the result of Policy.Check.
type Findings []Finding

func (f Findings) with(finding Finding) Findings {
	if finding == nil {
		return f
	}
	return append(f, finding)
}

// Err returns the error of the first finding, or nil if there is none.
func (f Findings) Err() error {
	if len(f) == 0 {
		return nil
	}
	return f[0].Err()
}

// Refusal returns the error of the first finding as a whole sentence about the release, or nil if there is none.
func (f Findings) Refusal(release *extension.Release) error {
	if len(f) == 0 {
		return nil
	}
	err := f.Err()
	return failure.KindOf(err).Errorf("%s %w", release, err).WithIDs(release.ID)
}

// Find returns the first finding of type T.
func Find[T Finding](findings Findings) (finding T, found bool) {
	for _, candidate := range findings {
		if finding, found = candidate.(T); found {
			break
		}
	}
	return finding, found
}

// WrongPlatform says that a package is made for other systems or architectures than the target's.
type WrongPlatform struct {
	Systems extension.Platforms
	// Arch is empty if the package runs on any architecture.
	Arch   []string
	Target platform.Target
}

// Err implements Finding.
func (f WrongPlatform) Err() error {
	return failure.Unresolvable.Errorf("supports %s, not %s", platform.Supported(f.Systems, f.Arch), f.Target).WithHint("to install for another machine, pass --platform")
}

// WrongHostVersion says that the host's version lies outside one of a release's bounds. The other bound is "".
type WrongHostVersion struct {
	Lowest, Highest string
	Host            extension.Version
}

// Err implements Finding.
func (f WrongHostVersion) Err() error {
	needed := f.Lowest + " or newer"
	if f.Highest != "" {
		needed = f.Highest + " or older"
	}
	return failure.Unresolvable.Errorf("needs host version %s, but the host is %s", needed, f.Host).
		WithHint("check --host-version, or look for a compatible version with `ext info`")
}

// UnreadableHostBound says that a bound on the host's version is no version. That rules out only this release.
type UnreadableHostBound struct{ Key, Text string }

// Err implements Finding.
func (f UnreadableHostBound) Err() error {
	return failure.Unresolvable.Errorf("has a %s that cannot be read: %q", f.Key, f.Text).
		WithHint("the publisher must correct that host version in the manifest")
}

// UnusableID says that the host does not allow some character of an extension's id.
type UnusableID struct {
	// Host is the application's name, and Allowed describes the characters that it accepts.
	Host, Allowed string
}

// Err implements Finding.
func (f UnusableID) Err() error {
	return failure.Unresolvable.Errorf("cannot be loaded by %s, which allows only %s in an id", f.Host, f.Allowed).
		WithHint("the publisher must choose another id")
}

// WrongFramework says that a release has assemblies, but none that the host's framework can load.
type WrongFramework struct {
	BuiltFor []string
	Host     platform.Framework
}

// Err implements Finding.
func (f WrongFramework) Err() error {
	return failure.Unresolvable.Errorf("is built for %s, which a host on %s cannot load", strings.Join(f.BuiltFor, ", "), f.Host).
		WithHint("check --framework, or ask the publisher for a build for %s", f.Host)
}

// NewerRuntime says that one assembly of a package was compiled against a newer .NET than the host runs on.
type NewerRuntime struct {
	Assembly    string
	Needs, Host platform.Framework
}

// Err implements Finding.
func (f NewerRuntime) Err() error {
	return failure.Unresolvable.Errorf("has %s, which needs %s, and the host runs on %s", f.Assembly, f.Needs, f.Host).
		WithHint("if the host runs on a newer .NET, say so with --framework or host.framework; otherwise choose an older version")
}

// WrongContract says that an assembly was built for a version of the contract that the host cannot serve.
type WrongContract struct {
	Assembly, Contract string
	BuiltFor, Host     assembly.Version
}

// Err implements Finding.
func (f WrongContract) Err() error {
	return failure.Unresolvable.Errorf("has %s, which is built for %s %s, but the host has %s (IncompatibleVersion)", f.Assembly, f.Contract, f.BuiltFor, f.Host).
		WithHint(hintContract, f.Contract, f.Host.Major(), f.Host.Minor())
}

const hintContract = "choose a version that is built for %s %d.%d or an earlier %[2]d.x, or update the host"

// NewerContract says that a nuspec asks for a newer version of the contract than the host has.
type NewerContract struct {
	Needs extension.Requirement
	Host  assembly.Version
}

// Err implements Finding.
func (f NewerContract) Err() error {
	return failure.Unresolvable.Errorf("needs %s %s, but the host has %s (IncompatibleVersion)", f.Needs.ID, f.Needs.Range, f.Host).
		WithHint(hintContract, f.Needs.ID, f.Host.Major(), f.Host.Minor())
}

// NoUsableClass says that the application named Host would load none of a package's extension classes.
type NoUsableClass struct {
	Host string
	// Faults has a sentence for each fault.
	Faults []string
}

// Err implements Finding.
func (f NoUsableClass) Err() error {
	const mostShown = 5
	faults := strings.Join(f.Faults[:min(len(f.Faults), mostShown)], "; ")
	if len(f.Faults) > mostShown {
		faults += fmt.Sprintf("; and %d more", len(f.Faults)-mostShown)
	}
	return failure.Unresolvable.Errorf("has no extension class that %s would load: %s", f.Host, faults).
		WithHint("the publisher must correct the classes, which `ext host scan` checks; another version may work")
}

// Unchecked says that a rule could not be applied. That counts against the release, since nothing shows that it passes.
type Unchecked struct{ Cause error }

// Err implements Finding.
func (f Unchecked) Err() error { return fmt.Errorf("cannot be checked: %w", f.Cause) }

// WrongLayout says that an extension was installed without the folders that the application named Host expects.
type WrongLayout struct{ Host string }

// Err implements Finding.
func (f WrongLayout) Err() error {
	return failure.Unresolvable.Errorf("is not where %s looks for it", f.Host)
}

// Withdrawn says that the registry no longer offers a version.
type Withdrawn struct {
	// Removed is set if the registry does not list the version at all.
	Removed bool
	// Reason is the publisher's, and may be empty.
	Reason string
}

// Err implements Finding.
func (f Withdrawn) Err() error {
	switch {
	case f.Removed:
		return failure.NotFound.Errorf("is no longer in the registry")
	case f.Reason == "":
		return failure.NotFound.Errorf("was withdrawn by its publisher")
	}
	return failure.NotFound.Errorf("was withdrawn by its publisher: %s", f.Reason)
}

// NoHash says that require_hash is on, and that the registry gives no hash to verify the download with.
type NoHash struct {
	// FromFeed is set if the registry is a NuGet feed, which never has hashes.
	FromFeed bool
}

// Err implements Finding.
func (f NoHash) Err() error {
	hint := "ask the publisher to add one, or pass --require-hash=false"
	if f.FromFeed {
		hint = "a NuGet feed has no hashes; record them with `ext lock --require-hash=false`, and install with `ext sync`"
	}
	return failure.Integrity.Errorf("has no hash in its registry, and require_hash is on").WithHint("%s", hint)
}

// DevelopmentCopy says that an installed extension is someone's work in progress, which no registry's version should replace.
type DevelopmentCopy struct {
	// What describes the folder, as in "a git checkout".
	What string
}

// Err implements Finding.
func (f DevelopmentCopy) Err() error { return failure.Unresolvable.Errorf("is %s", f.What) }
