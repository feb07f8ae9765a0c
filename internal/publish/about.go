package publish

import (
	"context"
	"path"

	"ext/internal/format"
)

// About reads the README and the home page of a listed package. It fails with ErrChanged if the file is no longer that package.
func (f *Folder) About(ctx context.Context, listing *Listing, p *Package) (format.About, error) {
	file, err := listing.Open(p)
	if err != nil {
		return format.About{}, err
	}
	defer file.Close()
	return format.ReadAbout(ctx, f.path(p.File), path.Base(p.File), f.options.archive())
}
