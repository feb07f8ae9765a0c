package classes

import (
	"fmt"
	"math"
	"path/filepath"

	"ext/internal/base/assembly"
	"ext/internal/extension"
	"ext/internal/policy"
)

// serves reports whether the host can run what was built against a version of the contract. A contract only grows within a
// major version, so that holds for the host's own minor version and the earlier ones. Without a contract nothing is checked.
func (s *Scanner) serves(builtFor assembly.Version) bool {
	return !s.HostHasContract() || (builtFor.Major() == s.contractVersion.Major() && builtFor.Minor() <= s.contractVersion.Minor())
}

// ContractReferences returns the references of the assembly in a file to the contract. A damaged assembly has none.
func (s *Scanner) ContractReferences(file string, a *assembly.Assembly) (found []extension.ContractReference) {
	references, _ := a.References()
	for _, reference := range references {
		if s.isContract(reference.Name) {
			found = append(found, extension.ContractReference{File: filepath.Base(file), Version: reference.Version})
		}
	}
	return found
}

// CheckUse returns a finding if the host cannot serve what a release asks of the contract, and otherwise nil.
func (s *Scanner) CheckUse(use extension.ContractUse) policy.Finding {
	for _, reference := range use.Assemblies {
		if !s.serves(reference.Version) {
			return policy.WrongContract{Assembly: reference.File, Contract: s.settings.Contract, BuiltFor: reference.Version, Host: s.contractVersion}
		}
	}
	// Only of Verso's contract is it known that the package has the same version as the assembly.
	for _, need := range use.Packages {
		if !s.isContract(need.ID) || !s.isContract(VersoContract) || !s.HostHasContract() {
			continue
		}
		oldest, _ := extension.ParseVersion("0.0.0")
		lastPatch, _ := extension.ParseVersion(fmt.Sprintf("%d.%d.%d", s.contractVersion.Major(), s.contractVersion.Minor(), math.MaxInt32))
		if !need.Range.MayContainBetween(oldest, lastPatch) {
			return policy.NewerContract{Needs: need, Host: s.contractVersion}
		}
	}
	return nil
}

// CheckContract returns a finding if any assembly of an unpacked extension, be it only a library, was built for a version of
// the contract that the host cannot serve. The manifest may be nil.
func (s *Scanner) CheckContract(folder string, manifest []byte) policy.Finding {
	if !s.HostHasContract() {
		return nil
	}
	files, err := DLLs(folder)
	if err != nil {
		return policy.Unchecked{Cause: err}
	}
	var use extension.ContractUse
	for _, file := range append(files, mainBelow(folder, manifest)...) {
		// A host passes over a file that is no assembly.
		if a, err := assembly.Open(file); err == nil {
			use.Assemblies = append(use.Assemblies, s.ContractReferences(file, a)...)
			a.Close()
		}
	}
	return s.CheckUse(use)
}

// describeMisfit continues a sentence about something that was built against a contract which the host does not serve.
func (s *Scanner) describeMisfit(builtFor assembly.Version) string {
	return fmt.Sprintf("is built for %s %s, but the host has %s", s.settings.Contract, builtFor, s.contractVersion)
}
