package extension

import (
	"slices"
	"strings"
)

// HeldTo returns a copy of a registry's release that agrees with signed, the manifest in its signed package, and says in
// what the two differed. A listing may be stricter about hosts and platforms, since a registry can always hold a version back.
func (r *Release) HeldTo(signed *Manifest) (held *Release, differences []string) {
	held = new(*r)
	differs := func(what string, isDifferent bool) bool {
		if isDifferent && !slices.Contains(differences, what) {
			differences = append(differences, what)
		}
		return isDifferent
	}
	if differs("host versions", isLooser(longMin(r.MinHost), longMin(signed.MinHost), -1)) {
		held.MinHost = signed.MinHost
	}
	if differs("host versions", isLooser(longMax(r.MaxHost), longMax(signed.MaxHost), +1)) {
		held.MaxHost = signed.MaxHost
	}
	if differs("platforms", r.Platforms&^signed.Platforms != 0) {
		held.Platforms = signed.Platforms
	}
	isUnsignedArch := func(arch string) bool { return !slices.Contains(signed.Arch, arch) }
	if differs("platforms", len(signed.Arch) > 0 && (len(r.Arch) == 0 || slices.ContainsFunc(r.Arch, isUnsignedArch))) {
		held.Arch = signed.Arch
	}
	if differs("pre-release status", signed.PreRelease && !r.IsPreRelease()) {
		held.PreRelease = true
	}
	// A feed has no names but ids, and neither has an add-in repository.
	if differs("name", signed.Name != "" && signed.Name != r.Name && !r.FromFeed && r.Format != NuGetSuffix && !signed.HasCompatScheme()) {
		held.Name = signed.Name
	}
	// The dependencies of a manifest with flaws may have been read only in part.
	if needs := r.signedNeeds(signed); differs("dependencies", len(signed.Flaws) == 0 && !SameRequirements(needs, r.Requires)) {
		held.Requires = needs
	}
	isSigned, mustBeSigned := map[Property]bool{}, map[string]bool{FoldName(KeepProperty): true}
	for _, own := range signed.Properties {
		isSigned[own], mustBeSigned[FoldName(own.Key)] = true, true
	}
	// Enriched later adds the manifest's own values of the properties that are dropped here.
	held.Properties = slices.DeleteFunc(slices.Clone(r.Properties), func(listed Property) bool {
		return differs("properties", mustBeSigned[FoldName(listed.Key)] && !isSigned[listed])
	})
	return held, differences
}

// isLooser reports whether a listed host bound lets in more than the signed one. outward is -1 for a minimum and +1 for a maximum.
func isLooser(listed, signed string, outward int) bool {
	if signed == "" || listed == signed {
		return false
	}
	listedVersion, listedErr := ParseVersion(listed)
	signedVersion, signedErr := ParseVersion(signed)
	return listed == "" || listedErr != nil || signedErr != nil || listedVersion.CompareSemVer(signedVersion)*outward > 0
}

// signedNeeds returns the dependencies that the release has by its manifest. The manifest of a NuGet package also names
// its libraries, so where those are private it only tells which of the release's dependencies were never signed.
func (r *Release) signedNeeds(signed *Manifest) []Requirement {
	if !r.HasPrivateLibraries() {
		return signed.Requires
	}
	return slices.DeleteFunc(slices.Clone(r.Requires), func(need Requirement) bool {
		return !slices.ContainsFunc(signed.Requires, func(own Requirement) bool { return strings.EqualFold(own.ID, need.ID) })
	})
}

// SameRequirements reports whether two lists ask for the same, whatever their order and their repeats.
func SameRequirements(a, b []Requirement) bool {
	spelled := func(requirements []Requirement) []string {
		texts := make([]string, len(requirements))
		for i, requirement := range requirements {
			// A range is stored with spaces in the place of its commas.
			texts[i] = strings.Join(strings.Fields(strings.ReplaceAll(requirement.String(), ",", " ")), " ")
		}
		slices.Sort(texts)
		return slices.Compact(texts)
	}
	return slices.Equal(spelled(a), spelled(b))
}
