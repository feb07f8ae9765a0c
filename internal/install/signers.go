package install

import (
	"ext/internal/base/failure"
	"ext/internal/catalog"
	"ext/internal/extension"
	"ext/internal/policy"
	"ext/internal/signature"
)

// This file applies the trusted keys to versions that are on disk already, and so do not pass through package fetch.

// CheckSigners refuses a plan that would restore or enable a version which no trusted key covers.
func (p Planner) CheckSigners(plan *Plan) error {
	if len(p.Policy.Keys) == 0 {
		return nil
	}
	for _, change := range plan.Changes {
		var subject policy.Subject
		switch {
		case change.backup != nil:
			receipt, _ := catalog.ReadReceipt(p.Catalog.Layout.BackedUp(change.backup.Slot).Receipt) // Without one, the manifest tells.
			subject = policy.Recorded(change.To)
			subject.Package.Wrapped = receipt != nil && receipt.Origin.Inner != ""
		case change.Action == Enable && change.From.Folder != "": // The host's built-in extensions have no folder.
			subject = policy.InFolder(p.Catalog, change.From)
		default:
			continue
		}
		if err := p.Policy.Check(subject, policy.Signer).Refusal(subject.Release); err != nil {
			return FailureOf(change.ID(), failure.Integrity.Errorf("%w", err).WithHint("%s", resignHint(subject.Release)))
		}
	}
	return nil
}

// warnIfUntrusted warns of an extension that stays installed although no trusted key covers it.
func (p Planner) warnIfUntrusted(plan *Plan, entry *catalog.Entry) {
	if err := p.Policy.Check(policy.InFolder(p.Catalog, entry), policy.Signer).Refusal(entry.Release); err != nil {
		plan.warn("%v; %s", err, resignHint(entry.Release))
	}
}

func resignHint(release *extension.Release) string {
	spec := extension.Requirement{ID: release.ID, Range: extension.Exactly(release.Version)}
	return "once a trusted key has signed it, `ext install " + spec.String() + "` takes that signature"
}

// hasLockedSigner reports whether an installed extension is covered by a trusted key, and by the one that the lock file records.
// While two keys are trusted, a sync thus takes the new one's signature, and the old key can then be removed.
func (p Planner) hasLockedSigner(entry *catalog.Entry, locked *extension.Release) bool {
	if len(p.Policy.Keys) == 0 {
		return true
	}
	// Sync has judged the lock file, so the very same signature need not be proved again.
	if locked.Signature != "" && entry.Signature == locked.Signature && entry.Hash == locked.Hash && !entry.HasPrivateLibraries() {
		return true
	}
	isSameKey := locked.Signature == "" || signature.SignerOf(locked.Signature) == signature.SignerOf(entry.Signature)
	return isSameKey && len(p.Policy.Check(policy.InFolder(p.Catalog, entry), policy.Signer)) == 0
}
