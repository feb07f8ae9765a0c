package mrep

import (
	"cmp"
	"context"
	"errors"
	"path"
	"path/filepath"
	"strings"

	"ext/internal/base/disk"
	"ext/internal/format/addin"
	"ext/internal/remote/source"
)

// As in mautil, the address of a folder stands for the main.mrep in it. Such an address looks like that of a service,
// so it is tried as a repository only after it has failed as one.

// linkedIndexError marks the failure of an index other than the first, which shows that the address is a repository's.
type linkedIndexError struct{ error }

func (e linkedIndexError) Unwrap() error { return e.error }

// OpenCachedFolder takes the address of a folder in which an earlier run has found a main.mrep. It implements source.Kind,
// and applies only offline, where the address cannot be tried.
func OpenCachedFolder(_ context.Context, env *source.Env, address source.Address) (source.Source, error) {
	if !env.Offline || !isFolder(address) {
		return nil, source.ErrOtherKind
	}
	s := source.NewStatic(env, withMainIndex(address), readRemote)
	if s.Entry().SavedAt().IsZero() {
		return nil, source.ErrOtherKind
	}
	return s, nil
}

// RecognizeFolder returns the source for an address below which there is a main.mrep, and otherwise source.ErrOtherKind.
func RecognizeFolder(ctx context.Context, env *source.Env, address source.Address) (source.Source, error) {
	// Whoever has chosen a way to send queries has said that the address is a service.
	isService := env.QueryMethod != "" && !strings.EqualFold(env.QueryMethod, "auto")
	if isService || !isFolder(address) {
		return nil, source.ErrOtherKind
	}
	s := source.NewStatic(env, withMainIndex(address), readRemote)
	_, err := s.List(ctx)
	if _, isRepository := errors.AsType[linkedIndexError](err); err != nil && !isRepository {
		// The failure that led here says more than this one.
		return nil, cmp.Or(ctx.Err(), source.ErrOtherKind)
	}
	return s, err
}

func isFolder(address source.Address) bool {
	return address.IsHTTP() && !HasSuffix(address.URL.Path) && path.Ext(address.URL.Path) != ".json"
}

// withMainIndex returns the address of the main.mrep in a folder. It keeps the label, so that releases name the server as the settings do.
func withMainIndex(address source.Address) source.Address {
	main := *address.URL
	main.RawPath = address.URL.EscapedPath() + "/" + addin.MainIndex
	main.Path += "/" + addin.MainIndex
	address.URL = &main
	return address
}

// MainIndexIn returns the address of the main.mrep in a folder on this machine, if it has one.
func MainIndexIn(folder source.Address) (main source.Address, ok bool) {
	folder.Path = filepath.Join(folder.Path, addin.MainIndex)
	return folder, disk.Found(folder.Path) // a folder that cannot be read fails elsewhere
}
