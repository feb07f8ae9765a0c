package download

import (
	"errors"

	"ext/internal/base/failure"
	"ext/internal/remote/web"
)

var errWrongSize = errors.New("has the wrong size")

// WrongHashError says that a package did not have the hash that was expected.
type WrongHashError struct{ Expected string }

func (e *WrongHashError) Error() string { return "has the wrong SHA-256 hash: expected " + e.Expected }

// IsMismatch reports whether err says that other bytes arrived than the wanted ones.
func IsMismatch(err error) bool {
	return errors.As(err, new(*WrongHashError)) || errors.Is(err, errWrongSize)
}

// Expected is what is known of a package before it arrives.
type Expected struct {
	// Name is how messages call the package.
	Name string
	// Hash is empty and Size is 0 where unknown.
	Hash string
	Size int64
}

// SureSize returns the size that the package must have, or 0 if that is not known. Without a hash the listed size may simply
// be out of date, as it often is in Mono.Addins repositories, so it is then no reason to refuse a package.
func (w Expected) SureSize() int64 {
	if w.Hash == "" {
		return 0
	}
	return w.Size
}

// Check compares the hash of the bytes from where with the wanted one, if that is known.
func (w Expected) Check(where, hash string) error {
	if w.Hash == "" || hash == w.Hash {
		return nil
	}
	return failure.Integrity.Errorf("%s %w, but %s has %s", w.Name, &WrongHashError{w.Hash}, where, hash).
		WithHint("the file is damaged or was replaced after it was listed; if the new one is right, its hash and size must be published or locked again")
}

// checkSize fails for a download that has grown far past its stated size, or past the limit.
func (j Job) checkSize(size int64) error {
	if j.Expected.SureSize() > 0 && size-sizeTolerance > j.Expected.Size {
		return failure.Integrity.Errorf("%s %w: expected %d bytes, but %s has at least %d", j.Expected.Name, errWrongSize, j.Expected.Size, j.Request.Where(), size).
			WithHint("the server's file differs from the one that it lists; tell its operator")
	}
	if j.Limit > 0 && size > j.Limit {
		return j.Expected.OverLimit(j.Limit)
	}
	return nil
}

// OverLimit returns the error for a package of more than limit bytes.
func (w Expected) OverLimit(limit int64) error {
	return failure.Integrity.Errorf("%s is larger than the limit of %d bytes for a package", w.Name, limit).
		WithHint("if you trust it, raise limits.package_size in ext.yaml")
}

// EndedEarly returns the error for a response that ended as if it were whole, but was not.
func EndedEarly(request web.Request) error {
	return &web.Fault{Transient: true, Cut: true, Err: failure.Network.Errorf("the connection to %s was cut before the end of the file", request.Where()).
		WithHint("try again; the download resumes where it stopped")}
}

func (j Job) badRange() error {
	return &web.Fault{Err: failure.Network.Errorf("%s sent parts that do not make up the requested file", j.Request.Where()).
		WithHint("a proxy or the server mishandles Range; tell its operator")}
}
