// Package source is the interface between the client and the kinds of registry, with the parts that the kinds share.
// Each kind is a package below this one, is listed in package kinds, and runs the contract test in package sourcetest.
//
// A kind implements Source, and Publisher if it takes uploads. One that reads all its releases at once needs to supply little:
// see Static and WholeListing. A kind stores what it reads through an Entry, which makes it work offline.
//
// Every source is safe for concurrent use, sets Release.Source to its Address.Label, makes no request while offline,
// and keeps secrets out of messages and the cache. A registry on the network never names a file on this machine.
// A source only says where a package is: the client downloads, verifies and caches it.
package source

import (
	"context"
	"io"
	"iter"

	"ext/internal/extension"
	"ext/internal/publish"
)

// Source is one registry. The client may ask the same question several times, so a source remembers what it has read in this run.
type Source interface {
	// Releases returns releases of exactly this id, newest first, withdrawn ones too. An unknown id has none.
	// A source that needs more requests for more versions returns only those that the query asks for.
	// If every release is at hand anyway, it returns them all and sets all.
	Releases(ctx context.Context, id string, query extension.Query) (releases []*extension.Release, all bool, err error)
	// Locate yields the locations that may have the release's package, best first. An error stands for one location
	// that cannot be used, and more may follow. A foreign release came from another registry, which this one may mirror.
	Locate(ctx context.Context, release *extension.Release, foreign bool) iter.Seq2[Location, error]
	// IDInAnyCase returns the registry's spelling of an id that may be typed in another case, or "" if it does not have the id.
	IDInAnyCase(ctx context.Context, id string) (string, error)
	// MatchName returns the id that a typed name stands for, or "". The client calls it once Releases has found no such id.
	MatchName(ctx context.Context, name string) (string, error)
	// Search returns at least the releases that match the filter, and the caller filters them again. With an error it may
	// return the releases that it got. A registry that cannot name its extensions fails with a CannotListError.
	//
	// Unless enough is nil, a source may stop reading an extension at the newest release for which enough is true.
	// Of the older releases it then gives only the id and the version.
	Search(ctx context.Context, filter extension.Filter, enough func(*extension.Release) bool) (*Listing, error)
}

// OldestReader is a source that can begin with its oldest releases, and skip some of those outside a range.
// NuGet chooses the oldest version of a library that fits, so this spares a feed most of a long history.
type OldestReader interface {
	// OldestReleases returns nil if the source has the id in no case. Otherwise the sequence yields at least the releases
	// in the range, oldest first. The caller may stop early.
	OldestReleases(ctx context.Context, id string, versions extension.Range) (iter.Seq2[*extension.Release, error], error)
}

// Kind opens the addresses of one kind of registry, and returns ErrOtherKind for all others.
// It may go by the scheme, by the path or, through env, by the content at the address.
// It is called at most once for a server in a run, when a command first needs that server.
type Kind func(ctx context.Context, env *Env, address Address) (Source, error)

// Publisher is a source that can be changed.
type Publisher interface {
	// Publish adds a package. Publishing the same bytes twice changes nothing.
	Publish(ctx context.Context, upload Upload) (publish.Outcome, error)
	// SetWithdrawn withdraws a version or restores it, and returns one outcome for each of its packages.
	// An empty reason leaves an earlier one as it is. A registry that stores the reason returns it in Outcome.Reason,
	// and later in Release.WithdrawnReason.
	SetWithdrawn(ctx context.Context, id string, version extension.Version, withdrawn bool, reason string) ([]publish.Outcome, error)
}

// BatchPublisher is a Publisher for which one change of many packages costs about as much as a change of one, as in a folder
// whose index is written anew each time. After a failure, both methods also return the outcomes of what was done before it.
type BatchPublisher interface {
	PublishAll(ctx context.Context, uploads []Upload) ([]publish.Outcome, error)
	SetAllWithdrawn(ctx context.Context, versions []publish.Version, withdrawn bool, reason string) ([]publish.Outcome, error)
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

// Identity returns a key that is the same for two releases if they have the same id, version and platform.
func Identity(release *extension.Release) string {
	return release.ID + "\x00" + release.Version.String() + "\x00" + release.PlatformLabel()
}

// IsOffered reports whether a release is not withdrawn. As the argument enough of Source.Search, it reads
// each extension only as far as the release that gives it its name and description.
func IsOffered(release *extension.Release) bool { return !release.Withdrawn }
