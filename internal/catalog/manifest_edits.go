package catalog

import (
	"crypto/sha256"
	"encoding/hex"

	"ext/internal/extension"
)

// HashManifest returns the hash by which a receipt recognises an unedited manifest. Enabling or disabling the
// extension does not change it. It returns "" if the manifest cannot be read, or holds something that the
// hash would miss, such as a comment.
func HashManifest(manifest []byte) string {
	enabled, err := extension.SetEnabled(manifest, true)
	if err != nil || extension.HasEdits(manifest, enabled) {
		return ""
	}
	sum := sha256.Sum256(enabled)
	return hex.EncodeToString(sum[:])
}

// MatchesManifest reports whether a manifest holds only what the install wrote into it. The receipt may be nil.
func (r *Receipt) MatchesManifest(manifest []byte) bool {
	if r == nil {
		return false
	}
	if r.ManifestSHA256 != "" && r.ManifestSHA256 == HashManifest(manifest) {
		return true
	}
	// The receipt is too old to have a hash, or another program has written the same values in its own way.
	return !extension.IsManifestEdited(manifest, r.Release, r.Own)
}
