package download

import (
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"io"
	"net/http"
	"slices"
	"strings"

	"github.com/klauspost/compress/gzip"

	"ext/internal/base/disk"
	"ext/internal/base/failure"
)

// contentEncoding returns the compression that a response claims, in lower case, or "".
// S3 may list aws-chunked beside it, which only tells how the file was uploaded.
func contentEncoding(header http.Header) string {
	isSeparator := func(r rune) bool { return r == ',' || r == ' ' }
	names := strings.FieldsFunc(strings.ToLower(strings.Join(header.Values("Content-Encoding"), ",")), isSeparator)
	names = slices.DeleteFunc(names, func(name string) bool { return name == "identity" || name == "aws-chunked" })
	return strings.TrimPrefix(strings.Join(names, ", "), "x-")
}

// check verifies a finished download, and first decodes it if that gives the package.
//
// A bucket sends a file as it was stored, whatever Accept-Encoding says. Content-Encoding: gzip can then mean that the
// package was compressed for storing, or that it is a .tar.gz with a wrong label. Only the bytes can tell.
func (t *transfer) check(ctx context.Context) error {
	asSent := t.Expected.Check(t.Request.Where(), t.partial.Hash())
	isKnown := t.Expected.Hash != ""
	switch {
	case t.encoding == "", asSent == nil && isKnown:
		return asSent
	case t.encoding != "gzip" && asSent != nil:
		return failure.Integrity.Errorf("%w", asSent).
			WithHint("the server sent it with Content-Encoding%s, and ext decodes only gzip: store the package as it is", t.Request.Quote(t.encoding))
	case !isKnown && !t.decodesToArchive():
		return nil
	}
	hash, err := t.measureDecoded(ctx)
	if ctx.Err() != nil || failure.KindOf(err) == failure.Integrity {
		return err
	}
	if err != nil {
		return asSent
	}
	if err := t.Expected.Check(t.Request.Where(), hash); err != nil {
		return err
	}
	return t.decode(ctx)
}

// decodesToArchive reports whether the partial is the gzip of a zip or of a compressed tar. A plain tar may as well stay a .tar.gz.
func (t *transfer) decodesToArchive() bool {
	decoder, err := gzip.NewReader(t.partial.Reader())
	if err != nil {
		return false
	}
	head, _ := io.ReadAll(io.LimitReader(decoder, 6)) // a short head matches nothing
	magics := []string{"PK\x03\x04", "\x1f\x8b", "\xfd7zXZ\x00", "\x28\xb5\x2f\xfd", "BZh"}
	return slices.ContainsFunc(magics, func(magic string) bool { return bytes.HasPrefix(head, []byte(magic)) })
}

// measureDecoded hashes what the partial decodes to, and stops as soon as that passes the package's limits.
func (t *transfer) measureDecoded(ctx context.Context) (hash string, err error) {
	decoder, err := gzip.NewReader(t.partial.Reader())
	if err != nil {
		return "", err
	}
	digest, size := sha256.New(), int64(0)
	for {
		n, err := disk.Copy(ctx, digest, io.LimitReader(decoder, sizeTolerance))
		size += n
		if err == nil {
			err = t.checkSize(size)
		}
		if err != nil || n == 0 {
			return hex.EncodeToString(digest.Sum(nil)), err
		}
	}
}

// isWholeGzip reports whether the partial holds an encoded file to its end, which may well be shorter than the package.
func (t *transfer) isWholeGzip(ctx context.Context) bool {
	if t.encoding != "gzip" {
		return false
	}
	_, err := t.measureDecoded(ctx)
	return err == nil
}

// decode replaces the partial's bytes with what they decode to.
func (t *transfer) decode(ctx context.Context) error {
	encoded, err := t.partial.SetAside(ctx)
	if err != nil {
		return err
	}
	defer encoded.Close()
	decoder, err := gzip.NewReader(encoded.Reader())
	if err == nil {
		_, err = disk.Copy(ctx, t.partial, decoder)
	}
	if err != nil {
		_ = t.partial.Reset() // the server cannot continue decoded bytes
	}
	return err
}

// checkReceived fails if more bytes have arrived than the package may have. It allows a little more for an encoded response,
// since encoding makes an incompressible file larger.
func (t *transfer) checkReceived(size int64) error {
	if t.encoding != "" {
		size -= size / 1000
	}
	return t.checkSize(size)
}
