package policy

import (
	"slices"

	"ext/internal/base/failure"
	"ext/internal/catalog"
	"ext/internal/platform"
)

// This file holds the check of whether the files that were taken from a package are those that the target would get.

// Unpacked returns the subject for files that are known by their receipt, as those of a backup or in a store.
func Unpacked(receipt *catalog.Receipt) Subject {
	return Subject{Release: receipt.Release, Receipt: receipt}
}

// checkFileChoice compares the target with what the receipt says. Without a receipt there is nothing to compare.
func (p Policy) checkFileChoice(s Subject) Finding {
	if !s.CanHaveLibraries() {
		return nil
	}
	receipt := s.Receipt
	if receipt == nil && s.Installed != nil {
		receipt = s.Installed.receipt()
	}
	if receipt == nil || receipt.Origin.Link != "" {
		return nil
	}
	if chosenFor, needed := receipt.FileChoice().Mismatch(p.Target); needed != "" {
		return OtherFiles{ChosenFor: chosenFor, Needed: needed}
	}
	if host := p.Target.Framework; !host.IsZero() && receipt.Framework != host.String() {
		return OtherFiles{ChosenFor: receipt.Framework, Needed: host.String(), Loadable: canLoad(host, receipt)}
	}
	return nil
}

// canLoad reports whether a host can load files that were chosen for another framework, or without one.
func canLoad(host platform.Framework, receipt *catalog.Receipt) bool {
	chosenFor := platform.FrameworkNamed(receipt.Framework)
	if receipt.Framework != "" && host.CanUse(chosenFor) {
		return true
	}
	isTooNew := func(name string) bool {
		built := platform.FrameworkNamed(name)
		// Without a framework the newest .NET was taken.
		mayBeChosen := built.Family == platform.FamilyCore && built.System == ""
		if receipt.Framework != "" {
			mayBeChosen = chosenFor.CanUse(built)
		}
		return mayBeChosen && !host.CanUse(built)
	}
	// The receipt does not say what the libraries are built for.
	return len(receipt.Release.Libraries.Installed()) == 0 && !slices.ContainsFunc(receipt.Release.Frameworks, isTooNew)
}

// OtherFiles says that the installed files were chosen for another platform, framework or host version.
type OtherFiles struct {
	// ChosenFor is "" if no framework was set at the time.
	ChosenFor, Needed string
	// Loadable is set if the host can load them all the same, as it can those for an older .NET.
	Loadable bool
}

// Err implements Finding.
func (f OtherFiles) Err() error {
	if f.ChosenFor == "" {
		return failure.Unresolvable.Errorf("has files that were not chosen for %s", f.Needed)
	}
	return failure.Unresolvable.Errorf("has the files for %s, not those for %s", f.ChosenFor, f.Needed)
}
