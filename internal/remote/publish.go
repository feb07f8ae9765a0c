package remote

import (
	"context"

	"ext/internal/base/failure"
	"ext/internal/extension"
	"ext/internal/publish"
	"ext/internal/remote/source"
	"ext/internal/remote/source/kinds"
)

// Publish adds a package to the first server that may serve its id.
func (c *Client) Publish(ctx context.Context, upload source.Upload) (publish.Outcome, error) {
	publisher, err := c.publisher(ctx, upload.Release.ID, upload.Release.Format)
	if err != nil {
		return publish.Outcome{}, err
	}
	return publisher.Publish(ctx, upload)
}

// SetWithdrawn withdraws or restores a version on the first server that may serve its id.
func (c *Client) SetWithdrawn(ctx context.Context, id string, version extension.Version, withdrawn bool, reason string) ([]publish.Outcome, error) {
	publisher, err := c.publisher(ctx, id, "")
	if err != nil {
		return nil, err
	}
	return publisher.SetWithdrawn(ctx, id, version, withdrawn, reason)
}

// NextBatch returns how many of the releases, from the first on, go to one registry that takes them in one change, and that
// registry. If the first goes to any other, or to none, it returns 1 and nil. A release that is to be withdrawn needs only its ID.
func (c *Client) NextBatch(ctx context.Context, releases []*extension.Release) (length int, to source.BatchPublisher) {
	for _, release := range releases {
		publisher, _ := c.publisher(ctx, release.ID, release.Format) // Publish and SetWithdrawn report the error
		batches, ok := publisher.(source.BatchPublisher)
		if !ok || c.serving(release.ID)[0] != c.serving(releases[0].ID)[0] {
			break
		}
		length, to = length+1, batches
	}
	return max(length, 1), to
}

// publisher opens an id's first server for a change. format is that of the package to publish, or "" for a withdrawal.
func (c *Client) publisher(ctx context.Context, id, format string) (source.Publisher, error) {
	if len(c.registries) == 0 {
		return nil, noServer()
	}
	registries := c.serving(id)
	if len(registries) == 0 {
		return nil, outOfScope(id)
	}
	first := registries[0]
	if first.invalid != nil {
		return nil, first.invalid
	}
	opened, err := first.forChange.Get(ctx, format, func() (source.Source, error) { return kinds.OpenForChange(ctx, first.env, first.Address, format) })
	if err != nil {
		return nil, err
	}
	publisher, ok := opened.(source.Publisher)
	if !ok {
		return nil, failure.Usage.Errorf("%s is a static registry, which takes no uploads", first.Label).
			WithHint("publish into its folder and copy that to the web server, or run `ext serve`")
	}
	return publisher, nil
}
