package upload

import (
	"context"
	"path/filepath"
	"slices"

	"ext/internal/base/failure"
	"ext/internal/extension"
	"ext/internal/signature"
)

// CheckSignature refuses a signature that is not of the package's bytes, since no client with trusted keys could install it.
// trusted may be empty. A signature by another tool whose public key is not at hand can only be judged by the file name in its comment.
func (f File) CheckSignature(ctx context.Context, trusted signature.Keys) error {
	if f.Signature == "" {
		return nil
	}
	claims := signature.ClaimsOf(f.Signature)
	isStale := claims.Contradict(f.Hash)
	if keys := slices.Concat(trusted, signature.KeysNear(f.Path)); len(keys.NamedBy(f.Signature)) > 0 {
		_, err := keys.Verify(ctx, f.Path, f.Signature)
		if err != nil && failure.KindOf(err) != failure.Integrity {
			return err
		}
		isStale = err != nil
	} else if claims.Hash == "" {
		isStale = f.isOtherPackage(claims.FileName)
	}
	if !isStale {
		return nil
	}
	return failure.Integrity.Errorf("%s%s is not a signature of this package: %w", f.Path, extension.SignatureSuffix, signature.ErrOtherBytes).
		WithHint("sign it again with `ext sign %s`, or delete the signature to publish without one", f.Path)
}

// isOtherPackage reports whether a signed file's name is that of another extension or version. A name without a version says nothing.
func (f File) isOtherPackage(signedName string) bool {
	name, version := extension.SplitFileName(signedName)
	if version.IsZero() || signedName == filepath.Base(f.Path) {
		return false
	}
	return version.Compare(f.Release.Version) != 0 || (name != f.Release.ID && name != f.Release.Name)
}
