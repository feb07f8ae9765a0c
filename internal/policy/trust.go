package policy

import (
	"cmp"
	"slices"

	"ext/internal/extension"
)

// This file holds the checks of where a release comes from, and who stands behind it.

// checkHash applies to a release that is yet to be downloaded.
func (p Policy) checkHash(s Subject) Finding {
	if !p.RequireHash || s.Hash != "" || s.Package != nil {
		return nil
	}
	return NoHash{s.FromFeed}
}

func (p Policy) checkOrigin(s Subject) Finding {
	if s.Installed == nil {
		return nil
	}
	if what := s.Installed.Catalog.DevelopmentCopy(s.Installed.Entry); what != "" {
		return DevelopmentCopy{what}
	}
	return nil
}

// checkWithdrawal goes by the release's own flag, or for an installed release by what its registry says now.
func (p Policy) checkWithdrawal(s Subject) Finding {
	if s.Published == nil {
		if s.Withdrawn {
			return Withdrawn{Reason: s.WithdrawnReason}
		}
		return nil
	}
	listed := listingsOf(s.Release, s.Published.Releases)
	finding := Withdrawn{Removed: len(listed) == 0}
	for _, release := range listed {
		if !release.Withdrawn {
			return nil
		}
		finding.Reason = cmp.Or(finding.Reason, release.WithdrawnReason)
	}
	if s.Installed != nil && (p.checkOrigin(s) != nil || (finding.Removed && !s.Installed.cameFromRegistry())) {
		return nil
	}
	// What a registry has under the id of a package from a URL may be a stranger's, unless it has the same bytes.
	hasSameBytes := func(release *extension.Release) bool { return release.Hash == s.Hash }
	if !slices.ContainsFunc(listed, hasSameBytes) && p.checkDownloadOrigin(s) != nil {
		return nil
	}
	return finding
}

// listingsOf returns those of a registry's releases that stand for one copy of a version.
// One platform's package can be withdrawn alone, so the copy's own package decides where it can be told from the others.
func listingsOf(own *extension.Release, published []*extension.Release) []*extension.Release {
	listed := slices.DeleteFunc(slices.Clone(published), func(release *extension.Release) bool {
		return release.ID != own.ID || !release.IsSameBuild(own)
	})
	for _, isOwn := range []func(*extension.Release) bool{
		func(release *extension.Release) bool { return own.Hash != "" && release.Hash == own.Hash },
		func(release *extension.Release) bool { return release.PlatformLabel() == own.PlatformLabel() },
	} {
		if slices.ContainsFunc(listed, isOwn) {
			listed = slices.DeleteFunc(listed, func(release *extension.Release) bool { return !isOwn(release) })
		}
	}
	return listed
}

// cameFromRegistry is false for an extension from a file or a URL, and for one that was copied in.
func (i *Installed) cameFromRegistry() bool {
	if receipt := i.receipt(); receipt != nil {
		return receipt.Origin.File == "" && receipt.Origin.URL == ""
	}
	// Another client of the registry leaves no receipt, but records what the registry told it.
	return i.Entry.DownloadURL != "" || i.Entry.Hash != ""
}
