package policy

import (
	"cmp"
	"fmt"

	"ext/internal/base/failure"
	"ext/internal/catalog"
	"ext/internal/extension"
	"ext/internal/signature"
)

// Recorded returns the subject for a release of a lock file or a backup, which is judged by the signatures that are stored with it.
func Recorded(release *extension.Release) Subject {
	return Subject{Release: release, Package: &Package{Signature: release.Signature, Wrapped: release.Address.Inner != ""}}
}

// checkSigner asks whether a trusted key covers a release and each of its libraries. It needs only their signatures,
// so it serves for what is installed or locked too. Package fetch also proves that a signature is of the package's bytes.
func (p Policy) checkSigner(s Subject) Finding {
	if len(p.Keys) == 0 || s.Package == nil {
		return nil
	}
	text, hash, libraries, isWrapped := s.Package.Signature, s.Hash, s.Libraries, s.Package.Wrapped
	// A receipt is slow to read, and says more than the manifest only in these cases.
	if s.Installed != nil && (s.HasPrivateLibraries() || text == "" || signature.ClaimsOf(text).Contradict(hash)) {
		if receipt := s.Installed.receipt(); receipt != nil {
			text, hash = cmp.Or(text, receipt.Release.Signature), receipt.Release.Hash
			libraries, isWrapped = receipt.Release.Libraries, receipt.Origin.Inner != ""
		}
	}
	if isWrapped {
		hash = signature.ClaimsOf(text).Hash
	}
	if finding, isCovered := p.covers(s.ID, hash, text, s.Package.Genuine); !isCovered {
		return finding
	}
	for _, library := range libraries.Installed() {
		if finding, isCovered := p.covers(library.ID, library.Hash, library.Signature, s.Package.Genuine); !isCovered {
			finding.Library = library.Release
			return finding
		}
	}
	return nil
}

// covers reports whether text is a trusted key's signature for the package with this id and hash, and if not, why.
func (p Policy) covers(id, hash, text string, isGenuine bool) (Untrusted, bool) {
	keyID, err := signature.KeyID(text)
	finding := Untrusted{Signed: err == nil, KeyID: keyID}
	named := p.Keys.NamedBy(text)
	allowed := named.For(id)
	switch {
	case len(named) == 0:
	case len(allowed) == 0:
		for _, key := range named {
			finding.OnlyFor = append(finding.OnlyFor, key.IDs...)
		}
	case signature.ClaimsOf(text).Contradict(hash) || (!isGenuine && !allowed.SignedComment(text)):
		finding.Mismatch = true
	default:
		return Untrusted{}, true
	}
	return finding, false
}

// receipt returns nil if the extension has none that describes it.
func (i *Installed) receipt() *catalog.Receipt {
	receipt, _ := i.Catalog.CurrentReceipt(i.Entry) // One that cannot be read tells nothing.
	return receipt
}

// Untrusted says that there are trusted keys, and that none of them covers a package.
type Untrusted struct {
	// Library is set if the package is that of one of the release's private libraries.
	Library *extension.Release
	// Signed is false if there is no signature that can be read. Otherwise KeyID is that of the key which it names.
	Signed bool
	KeyID  uint64
	// OnlyFor is set if that key is trusted, but only for these other ids.
	OnlyFor extension.IDPatterns
	// Mismatch is set if that key is trusted, but the signature is forged or is that of another package.
	Mismatch bool
}

// Err implements Finding.
func (f Untrusted) Err() error {
	var library string
	if f.Library != nil {
		library = fmt.Sprintf("has the library %s, which ", f.Library)
	}
	switch {
	case !f.Signed:
		return failure.Integrity.Errorf("%shas no signature that can be read, and trusted_keys requires one", library).
			WithHint("ask the publisher to run `ext sign`; a local package needs its .minisig beside it")
	case f.Mismatch:
		return failure.Integrity.Errorf("%shas a signature of key %016X that does not match the package", library, f.KeyID).
			WithHint("the package or its signature was changed after signing; tell its publisher")
	case f.OnlyFor != nil:
		return failure.Integrity.Errorf("%swas signed with key %016X, which is trusted only for %s", library, f.KeyID, f.OnlyFor).
			WithHint("if you trust its owner with this id too, add the id to that key's ids in trusted_keys")
	}
	return failure.Integrity.Errorf("%swas signed with key %016X, which is not trusted", library, f.KeyID).
		WithHint("if you trust its owner, add the public key with --trusted-key or trusted_keys")
}
