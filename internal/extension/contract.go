package extension

import "ext/internal/base/assembly"

// ContractUse is what a package shows of the host's contract that it was built against.
type ContractUse struct {
	// Packages are dependencies of its nuspec, among which the contract may be.
	Packages []Requirement
	// Assemblies are those of the package and of its libraries that refer to the contract.
	Assemblies []ContractReference
}

// ContractReference is the version of the contract that the assembly in a file was compiled against.
type ContractReference struct {
	File    string
	Version assembly.Version
}
