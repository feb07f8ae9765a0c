package policy

import (
	"cmp"
	"time"

	"ext/internal/base/failure"
	"ext/internal/extension"
)

// MinAge keeps new versions from being chosen, so that a bad one has time to be noticed and withdrawn. The zero MinAge keeps none.
type MinAge struct {
	Age time.Duration
	// Now is when the command started. One time for all checks keeps a version from coming of age while the solver runs.
	Now time.Time
}

// PublishedAt returns when the registry got a release, or else the date that its publisher gives. It is zero without either.
func PublishedAt(release *extension.Release) time.Time {
	return cmp.Or(release.UploadTime, release.ReleaseDate)
}

// checkAge lets a release pass whose time is not known, since nothing could ever be installed from its registry otherwise.
func (p Policy) checkAge(s Subject) Finding {
	published := PublishedAt(s.Release)
	if allowed := published.Add(p.MinAge.Age); p.MinAge.Age > 0 && !published.IsZero() && allowed.After(p.MinAge.Now) {
		return TooNew{Until: allowed}
	}
	return nil
}

// TooNew says that a version was published more recently than min_age allows.
type TooNew struct {
	// Until is when it will be old enough.
	Until time.Time
}

// Err implements Finding.
func (f TooNew) Err() error {
	return failure.Unresolvable.Errorf("is too new for min_age until %s", f.Until.UTC().Format("2006-01-02 15:04 UTC")).
		WithHint("wait until then, name the version exactly as ID@VERSION, or pass --min-age 0")
}
