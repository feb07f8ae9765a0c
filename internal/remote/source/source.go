// Package source is the interface between the client and the kinds of registry, with the parts that the kinds share.
// Each kind is a package below this one, is listed in package kinds, and runs the contract test in package sourcetest.
//
// A kind implements Source. The other interfaces, such as Lister and Publisher, are optional, and are found by type assertion.
//
// Every source is safe for concurrent use, sets Release.Source to its Address.Label, makes no request while offline,
// and keeps secrets out of messages and the cache. A registry on the network never names a file on this machine.
// A source only says where a package is: the client downloads, verifies and caches it.
package source

import (
	"context"
	"errors"
	"io"
	"iter"

	"ext/internal/extension"
	"ext/internal/publish"
)

// Source is one registry. Installing by exact id needs nothing but these two methods.
type Source interface {
	// Releases yields the releases of exactly this id, newest first, withdrawn ones too. An unknown id yields nothing.
	// The caller may stop early, so a source may put off the work for older releases. An error ends the sequence.
	Releases(ctx context.Context, id string) iter.Seq2[*extension.Release, error]
	// Locate yields the locations that may have the release's package, best first. An error stands for one location
	// that cannot be used, and more may follow. A foreign release came from another registry, which this one may mirror.
	Locate(ctx context.Context, release *extension.Release, foreign bool) iter.Seq2[Location, error]
}

// Kind opens the addresses of one kind of registry, and returns ErrOtherKind for all others.
// It may go by the scheme, by the path or, through env, by the content at the address.
// It is called at most once for a server in a run, when a command first needs that server.
type Kind func(ctx context.Context, env *Env, address Address) (Source, error)

// ErrOtherKind is how a Kind passes an address on to the next one.
var ErrOtherKind = errors.New("the address is of another kind of registry")

// ErrAbsentOrDenied is in the chain of a denial from a registry that may give the same answer for an id that it does not have.
var ErrAbsentOrDenied = errors.New("does not exist, or you may not read it")

// Lister is a source that can name all its releases. Completion and matching an id in another case need it.
type Lister interface {
	// List reads the registry once in a run. With an error it may return the releases that it got.
	List(ctx context.Context) (*Listing, error)
}

// Searcher is a source whose server can filter. A Lister needs no Search: the client filters its listing.
// A Searcher that is no Lister is too large to list. It knows extensions only by their ids, and must be a CaseFolder.
type Searcher interface {
	// Search returns at least the releases that the server takes to match the filter. The caller filters them again.
	Search(ctx context.Context, filter extension.Filter) (*Listing, error)
}

// Publisher is a source that takes new packages. Publishing the same bytes twice changes nothing.
type Publisher interface {
	Publish(ctx context.Context, upload Upload) (publish.Outcome, error)
}

// Withdrawer is a source that can withdraw a version and restore it.
type Withdrawer interface {
	// SetWithdrawn returns one outcome for each package of the version. An empty reason leaves an earlier one as it is.
	// A registry that stores the reason returns it in Outcome.Reason, and later in Release.WithdrawnReason.
	SetWithdrawn(ctx context.Context, id string, version extension.Version, withdrawn bool, reason string) ([]publish.Outcome, error)
}

// Package is a package on this machine whose bytes were hashed in this run. Its file must not be changed.
type Package struct {
	Path, FileName, Hash string
	Size                 int64
	// Signature is the release's, else the text of a FILE.minisig beside the file or, if asked for, beside the URL.
	Signature string
}

// Upload is a validated package on its way to a Publisher.
type Upload struct {
	Package
	Release *extension.Release
	// Open reads the package from its start and reports the progress. A retry calls it again.
	Open func() (io.ReadCloser, error)
}

// Lazily implements Source.Releases for a source that gets all the releases of an id at once.
func Lazily(load func() ([]*extension.Release, error)) iter.Seq2[*extension.Release, error] {
	return func(yield func(*extension.Release, error) bool) {
		releases, err := load()
		if err != nil {
			yield(nil, err)
			return
		}
		for _, release := range releases {
			if !yield(release, nil) {
				return
			}
		}
	}
}

// Identity is a package's identity: its id, version and platform.
func Identity(release *extension.Release) string {
	return release.ID + "\x00" + release.Version.String() + "\x00" + release.PlatformLabel()
}
