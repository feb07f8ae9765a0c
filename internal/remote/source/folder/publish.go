package folder

import (
	"context"

	"ext/internal/base/disk"
	"ext/internal/base/failure"
	"ext/internal/extension"
	"ext/internal/publish"
	"ext/internal/remote/source"
	"ext/internal/remote/source/index"
	"ext/internal/remote/source/mrep"
)

var (
	_ source.Publisher      = (*folder)(nil)
	_ source.BatchPublisher = (*folder)(nil)
)

// Publish implements source.Publisher.
func (f *folder) Publish(ctx context.Context, file source.Upload) (publish.Outcome, error) {
	outcomes, err := f.PublishAll(ctx, []source.Upload{file})
	if err != nil {
		return publish.Outcome{}, err
	}
	return outcomes[0], nil
}

// PublishAll implements source.BatchPublisher. It makes the folder if there is none.
func (f *folder) PublishAll(ctx context.Context, files []source.Upload) ([]publish.Outcome, error) {
	if err := f.create(); err != nil {
		return nil, err
	}
	opened, err := publish.Open(f.Path, f.env.Publish)
	if err != nil {
		return nil, err
	}
	// Only one file is open at a time.
	return opened.PublishAll(ctx, func(yield func(publish.Upload, error) bool) {
		for _, file := range files {
			content, err := file.Open()
			goesOn := yield(publish.Upload{Name: file.FileName, Content: content, Hash: file.Hash, Signature: file.Signature}, err)
			if err == nil {
				_ = content.Close() // only read
			}
			if !goesOn {
				return
			}
		}
	})
}

// create starts a new registry, unless its path looks like an address that lacks its scheme, or like the name of an index.
func (f *folder) create() error {
	if exists, err := disk.Exists(f.Path); exists || err != nil {
		return err
	}
	if f.meantAddress() != "" {
		return f.absentError()
	}
	if index.HasSuffix(f.Path) || mrep.HasSuffix(f.Path) {
		return failure.Usage.Errorf("the server %s does not exist, and is named like an index and not like a folder", f.Path).
			WithHint("name the folder that holds the packages, or an address that starts with https://")
	}
	return disk.Disk{}.MkdirAll(f.Path)
}

// SetWithdrawn implements source.Publisher.
func (f *folder) SetWithdrawn(ctx context.Context, id string, version extension.Version, withdrawn bool, reason string) ([]publish.Outcome, error) {
	return f.SetAllWithdrawn(ctx, []publish.Version{{Name: id, Number: version}}, withdrawn, reason)
}

// SetAllWithdrawn implements source.BatchPublisher.
func (f *folder) SetAllWithdrawn(ctx context.Context, versions []publish.Version, withdrawn bool, reason string) ([]publish.Outcome, error) {
	if f.meantAddress() != "" {
		return nil, f.absentError()
	}
	opened, err := publish.Open(f.Path, f.env.Publish)
	if err != nil {
		return nil, err
	}
	return opened.SetAllWithdrawn(ctx, versions, withdrawn, reason)
}
