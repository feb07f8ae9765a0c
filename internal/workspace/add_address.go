package workspace

import (
	"context"
	"path"

	"ext/internal/base/failure"
	"ext/internal/base/progress"
	"ext/internal/catalog"
	"ext/internal/extension"
	"ext/internal/fetch"
	"ext/internal/projectlist"
	"ext/internal/remote"
	"ext/internal/resolve"
)

// fetchAddress is how a resolver downloads a package that the project lists by its URL.
func (w Workspace) fetchAddress(ctx context.Context, url, hash string, meter *progress.Meter) (*extension.Release, error) {
	direct, err := w.Fetcher.FetchAddress(ctx, url, hash, !w.Downloads(), meter)
	if err != nil {
		return nil, err
	}
	return direct.Release, nil
}

// parseAdditions checks the arguments of an add, without any download. A URL's request gets its package from readAddress.
func parseAdditions(args []string, hash string) ([]addition, error) {
	additions, urls := make([]addition, len(args)), 0
	for i, arg := range args {
		switch {
		case IsURL(arg):
			var item projectlist.Item
			if err := item.SetSpec(arg); err != nil {
				return nil, err
			}
			additions[i].url, additions[i].ID = item.URL, path.Base(item.URL)
			urls++
		case IsPackage(arg):
			return nil, failure.Usage.Errorf("%s is a file on this machine, so a project cannot list it", arg).
				WithHint("publish it and add it by its id or its URL, or use `ext install` without --save")
		default:
			specs, err := ParseSpecs([]string{arg})
			if err != nil {
				return nil, err
			}
			additions[i].Request = resolve.Request{Requirement: specs[0], Latest: isLatest(arg)}
			if !isLatest(arg) {
				additions[i].typedRange = typedRange(arg)
			}
		}
	}
	return additions, checkHashApplies(hash, urls)
}

// readAddress completes the addition of a URL with the package that lies there. The hash may be empty.
func (add *addition) readAddress(ctx context.Context, resolver *resolve.Resolver, hash string) (err error) {
	if add.known, err = resolver.ReadAddress(ctx, add.url, hash); err != nil {
		return err
	}
	add.Requirement = extension.Requirement{ID: add.known.ID, Range: extension.Exactly(add.known.Version.WithoutBuild())}
	add.Given = &fetch.DirectPackage{
		Package: remote.Package{FileName: path.Base(add.url), Hash: add.known.Hash}, Release: add.known, Origin: catalog.OriginOf(add.known),
	}
	return nil
}
