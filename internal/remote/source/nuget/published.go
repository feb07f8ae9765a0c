package nuget

import (
	"archive/zip"
	"context"
	"crypto/sha256"
	"fmt"
	"io"
	"net/http"
	"slices"

	"ext/internal/base/failure"
	"ext/internal/extension"
	"ext/internal/remote/source"
	"ext/internal/remote/web"
)

// signatureEntry is the file in a package that holds NuGet's own signatures.
const signatureEntry = ".signature.p7s"

// publishedVersion is what a feed has of one version.
type publishedVersion struct {
	// listed is nil if the registration lacks the version.
	listed *extension.Release
	// copy is the downloaded package. Its Path is "" if the feed has none at any of its addresses.
	copy source.Package
}

func (p publishedVersion) isPresent() bool { return p.listed != nil || p.copy.Path != "" }

// lookUp asks the feed anew for a version, and downloads its package. It also tries a version that is not listed, since
// a registration can be minutes behind the flat container. It fails unless the feed has said clearly what it has.
func (f *feed) lookUp(ctx context.Context, id string, version extension.Version) (found publishedVersion, err error) {
	f.forget(id)
	if found.listed, err = f.find(ctx, id, version); err != nil {
		return found, err
	}
	// Without a hash or a size, the download is whatever the feed has.
	release := &extension.Release{ID: id, Version: version, Format: packageFormat, Source: f.Label}
	var unclear error
	for location, err := range f.Locate(ctx, release, false) {
		if err == nil {
			found.copy, err = f.env.Download(ctx, location, release)
		}
		if err == nil {
			return found, nil
		}
		// A bucket answers 403 for a file that it does not have. That is believed only if the registration agrees.
		isAbsent := web.IsMissing(err) || failure.KindOf(err) == failure.NotFound || (found.listed == nil && web.FaultOf(err).Status == http.StatusForbidden)
		if !isAbsent {
			unclear = err
		}
	}
	return found, unclear
}

// unchecked returns the error for a change that is refused because the lookup before it has failed. It keeps the cause's kind and hint.
func unchecked(cause error, format string, args ...any) error {
	return fmt.Errorf("%s: %w", fmt.Sprintf(format, args...), cause)
}

// checkSameContent fails unless the feed's package of the version is the one that is being published.
func (f *feed) checkSameContent(upload source.Upload, existing publishedVersion) error {
	switch {
	case existing.copy.Path == "":
		return failure.Failed.Errorf("%s lists %s but does not serve its package, so the two cannot be compared", f.Label, upload.Release).
			WithHint("if it was pushed a moment ago, publish again later; otherwise tell the feed's operator")
	case existing.copy.Hash == upload.Hash, isSignedCopy(existing.copy.Path, upload.Path):
		return nil
	}
	return failure.Failed.Errorf("%s already has %s, with different content", f.Label, upload.Release).
		WithHint("a published version never changes; give the package a new version")
}

// isSignedCopy reports whether a feed's package is the original with a signature of the feed's, which nuget.org adds to every package.
func isSignedCopy(publishedPath, originalPath string) bool {
	published, err := zip.OpenReader(publishedPath)
	if err != nil {
		return false
	}
	defer func() { _ = published.Close() }()
	original, err := zip.OpenReader(originalPath)
	if err != nil {
		return false
	}
	defer func() { _ = original.Close() }()
	isSignature := func(file *zip.File) bool { return file.Name == signatureEntry }
	return slices.ContainsFunc(published.File, isSignature) &&
		slices.EqualFunc(slices.DeleteFunc(published.File, isSignature), slices.DeleteFunc(original.File, isSignature), sameEntry)
}

// sameEntry reports whether two entries have the same name and content. The sizes come first, so that no more is unpacked than the original has.
func sameEntry(a, b *zip.File) bool {
	if a.Name != b.Name || a.UncompressedSize64 != b.UncompressedSize64 {
		return false
	}
	first, errA := hashEntry(a)
	second, errB := hashEntry(b)
	return errA == nil && errB == nil && first == second
}

func hashEntry(file *zip.File) (string, error) {
	content, err := file.Open()
	if err != nil {
		return "", err
	}
	defer content.Close()
	hash := sha256.New()
	_, err = io.Copy(hash, content)
	return string(hash.Sum(nil)), err
}
