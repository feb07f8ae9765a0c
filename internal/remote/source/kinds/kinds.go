// Package kinds lists the kinds of registry. It is the only place that decides which kind an address is,
// for reading and for publishing alike. A new kind adds one line to the list.
package kinds

import (
	"context"
	"errors"
	"net/http"

	"ext/internal/extension"
	"ext/internal/publish"
	"ext/internal/remote/source"
	"ext/internal/remote/source/folder"
	"ext/internal/remote/source/generalupdate"
	"ext/internal/remote/source/index"
	"ext/internal/remote/source/mrep"
	"ext/internal/remote/source/nuget"
	"ext/internal/remote/source/oci"
	"ext/internal/remote/web"
)

// Open returns the source of the first kind that takes the address. It makes no request.
func Open(ctx context.Context, env *source.Env, address source.Address) (source.Source, error) {
	// The cache or nuget.config may know that the address is a feed, which its spelling does not show.
	if opened, err := nuget.Open(ctx, env, address); !errors.Is(err, source.ErrOtherKind) {
		return opened, err
	}
	return openBySpelling(ctx, env, address)
}

func openBySpelling(ctx context.Context, env *source.Env, address source.Address) (source.Source, error) {
	// The order matters: a kind stands before any that would take its addresses too.
	for _, open := range []source.Kind{
		folder.Open,           // any path on this machine
		oci.Open,              // oci:// and oci+http://
		mrep.Open,             // an http address that ends in .mrep
		index.Open,            // an http address that ends in .json
		mrep.OpenCachedFolder, // offline, an http address that has been found to hold a main.mrep
		generalupdate.Open,    // any other http address
	} {
		opened, err := open(ctx, env, address)
		if !errors.Is(err, source.ErrOtherKind) {
			return opened, err
		}
	}
	return nil, address.Unsupported()
}

// AsMismatch reports whether a failure of opened may mean that the address is of another kind.
func AsMismatch(address source.Address, opened source.Source, cause error) (*source.MismatchError, bool) {
	if mismatch, ok := errors.AsType[*source.MismatchError](cause); ok {
		return mismatch, true
	}
	// The other kinds send the token at once, which a feed may refuse: it wants it as a password, or only as the key for a push.
	status := web.FaultOf(cause).Status
	refused := status == http.StatusBadRequest || web.IsDenial(status) || errors.Is(cause, web.ErrHTML)
	if !refused || address.Token == "" || !address.IsHTTP() || nuget.Is(opened) {
		return nil, false
	}
	return &source.MismatchError{Err: cause}, true
}

// Reopen returns the source for an address that did not answer as the kind of opened does, or source.ErrOtherKind if there is none.
func Reopen(ctx context.Context, env *source.Env, address source.Address, opened source.Source, mismatch *source.MismatchError) (source.Source, error) {
	if nuget.Is(opened) {
		return openBySpelling(ctx, env, address)
	}
	if feed, err := nuget.Recognize(ctx, env, address, mismatch.Seen); !errors.Is(err, source.ErrOtherKind) {
		return feed, err
	}
	return mrep.RecognizeFolder(ctx, env, address)
}

// OpenForChange returns the source that publishes a package of this format at an address, or that withdraws there if format is "".
// An address may end in the name of an index, as it does for installing. It then stands for the registry that holds the index.
func OpenForChange(ctx context.Context, env *source.Env, address source.Address, format string) (source.Source, error) {
	if opened, err := nuget.OpenForChange(ctx, env, address, format); !errors.Is(err, source.ErrOtherKind) {
		return opened, err
	}
	return openBySpelling(ctx, env, address.WithoutFile(extension.IndexFile, publish.RepositoryFile))
}
