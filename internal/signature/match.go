package signature

import (
	"crypto/ed25519"
	"encoding/base64"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"aead.dev/minisign"
)

// This file finds a signature that is not of its package before it is published, which usually means that the package was packed again.
// Only the public key can prove that, and a registry has none. So Sign also writes the package's hash into the trusted comment.
// That guards against mistakes and not against attackers: installing always checks the signature itself.

// hashField starts the part of a trusted comment that holds the SHA-256 of the signed file.
const hashField = "sha256:"

// ErrOtherBytes is the error for a signature that was made for another file.
var ErrOtherBytes = errors.New("the package has changed since it was signed")

// Claims is what a signature's trusted comment says of the signed file. Either field may be empty.
type Claims struct{ FileName, Hash string }

// ClaimsOf reads the text of a .minisig without checking it.
func ClaimsOf(text string) Claims {
	parsed, _ := parseText(text) // one that cannot be read claims nothing
	claims := Claims{FileName: fileNameIn(parsed.TrustedComment)}
	for field := range strings.SplitSeq(parsed.TrustedComment, "\t") {
		if hash, ok := strings.CutPrefix(field, hashField); ok {
			claims.Hash = hash
		}
	}
	return claims
}

// Contradict reports whether the signature is evidently not of a file with this hash.
func (c Claims) Contradict(hash string) bool { return c.Hash != "" && c.Hash != hash }

// NamedBy returns the keys that a signature names as its own, so that Verify can tell whether it is good.
func (keys Keys) NamedBy(text string) Keys {
	keyID, err := KeyID(text)
	return slices.DeleteFunc(slices.Clone(keys), func(key Key) bool { return err != nil || key.ID() != keyID })
}

// SignedComment reports whether one of the keys really made a signature, which takes no package to tell.
// A .minisig holds a second signature, of the first one and the trusted comment, and this checks that.
func (keys Keys) SignedComment(text string) bool {
	parsed, err := parseText(text)
	return err == nil && slices.ContainsFunc(keys, func(key Key) bool {
		// The library gives out a key's bytes only in its text form, which ends with them.
		raw, _ := base64.StdEncoding.DecodeString(key.String())
		return ed25519.Verify(raw[len(raw)-ed25519.PublicKeySize:], append(parsed.Signature[:], parsed.TrustedComment...), parsed.CommentSignature[:])
	})
}

func parseText(text string) (parsed minisign.Signature, err error) {
	err = parsed.UnmarshalText([]byte(strings.TrimSpace(strings.TrimPrefix(text, "\ufeff"))))
	return parsed, err
}

// KeysNear returns the public keys that an author is likely to have: the .pub files in the current folder, beside the package and beside
// the default secret key. They are not trusted. They only serve to check a signature that names one of them.
func KeysNear(packagePath string) Keys {
	dirs := []string{".", filepath.Dir(packagePath)}
	if secret, err := DefaultSecretKey(); err == nil {
		dirs = append(dirs, filepath.Dir(secret))
	}
	var keys Keys
	for _, dir := range dirs {
		entries, _ := os.ReadDir(dir) // it need not exist
		for _, entry := range entries {
			if !strings.HasSuffix(entry.Name(), ".pub") {
				continue
			}
			if key, err := LoadKey(entry.Name(), dir); err == nil {
				keys = append(keys, Key{PublicKey: key})
			}
		}
	}
	return keys
}

// KeyID returns the id of the key that a signature names as its own. It fails for a text that is no signature.
func KeyID(text string) (uint64, error) {
	parsed, err := parseText(text)
	return parsed.KeyID, err
}

// SignerOf returns the id of the key that a signature names, as minisign prints it, or "" for a text that is no signature.
func SignerOf(text string) string {
	keyID, err := KeyID(text)
	if err != nil {
		return ""
	}
	return fmt.Sprintf("%016X", keyID)
}
