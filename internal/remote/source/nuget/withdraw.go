package nuget

import (
	"context"
	"net/http"
	"net/url"

	"ext/internal/base/failure"
	"ext/internal/extension"
	"ext/internal/publish"
	"ext/internal/remote/web"
)

// SetWithdrawn implements source.Publisher, by unlisting and relisting. A feed cannot store the reason.
// The change is sent even if the registration says that it has been made, since that can be minutes behind.
func (f *feed) SetWithdrawn(ctx context.Context, id string, version extension.Version, withdrawn bool, _ string) ([]publish.Outcome, error) {
	endpoint, err := f.publishResource(ctx)
	if err != nil {
		return nil, err
	}
	change := f.relist
	if withdrawn {
		change = f.unlist
	}
	outcome, err := change(ctx, endpoint, id, version)
	if err != nil {
		return nil, err
	}
	return []publish.Outcome{outcome}, nil
}

func (f *feed) relist(ctx context.Context, endpoint *url.URL, id string, version extension.Version) (publish.Outcome, error) {
	// Relisting can lose nothing, so it needs no right to read.
	listed, _ := f.find(ctx, id, version)
	outcome := publish.Outcome{ID: id, Version: version.String(), Status: publish.Restored, Warnings: []string{}}
	if listed != nil {
		outcome.ID, outcome.Version, version = listed.ID, listed.Version.String(), listed.Version
		if !listed.Withdrawn {
			outcome.Status = publish.Unchanged
		}
	}
	err := f.sendForVersion(ctx, http.MethodPost, endpoint, outcome.ID, version)
	if web.IsMissing(err) && listed == nil {
		return outcome, f.noSuchVersion(id, version)
	}
	return outcome, err
}

// unlist withdraws a version. Some feeds delete it instead, and theirs may be the only copy. So the request is sent only
// once the cache holds the package, and the outcome says what the feed has afterwards.
func (f *feed) unlist(ctx context.Context, endpoint *url.URL, id string, version extension.Version) (publish.Outcome, error) {
	outcome := publish.Outcome{ID: id, Version: version.String(), Status: publish.Withdrawn, Warnings: []string{}}
	before, err := f.keepCopy(ctx, id, version)
	if err != nil {
		return outcome, err
	}
	if listed := before.listed; listed != nil {
		outcome.ID, outcome.Version, version = listed.ID, listed.Version.String(), listed.Version
		if listed.Withdrawn {
			outcome.Status = publish.Unchanged
		}
	}
	// Even after an error the version may be gone, if the response to an earlier try was lost.
	sendErr := f.sendForVersion(ctx, http.MethodDelete, endpoint, outcome.ID, version)
	if failure.KindOf(sendErr) == failure.Denied {
		return outcome, sendErr
	}
	wayBack := "to bring it back, publish the copy at " + before.copy.Path + ", which stays until the cache is cleaned"
	after, err := f.lookUp(ctx, id, version)
	switch {
	case err != nil:
		return outcome, failure.KindOf(err).Errorf("the feed was asked to withdraw %s %s, and ext cannot check what became of it: %w", outcome.ID, version, err).
			WithHint("the feed may have deleted it; %s", wayBack)
	case after.copy.Path == "", before.listed != nil && after.listed == nil:
		outcome.Status, outcome.Deleted = publish.Withdrawn, true
		outcome.Warnings = append(outcome.Warnings, "the feed has deleted it; "+wayBack)
		return outcome, nil
	}
	return outcome, sendErr
}

// keepCopy downloads the package of a version that is about to be withdrawn, and fails unless the cache then holds it.
func (f *feed) keepCopy(ctx context.Context, id string, version extension.Version) (publishedVersion, error) {
	const refused = "%s %s was not withdrawn, because the feed may delete it and ext cannot keep a copy first"
	found, err := f.lookUp(ctx, id, version)
	switch {
	case err != nil:
		return found, unchecked(err, refused, id, version)
	case !found.isPresent():
		return found, f.noSuchVersion(id, version)
	case found.copy.Path == "":
		return found, failure.Failed.Errorf(refused+": the feed does not serve its package", id, version).WithHint("withdraw it on the feed's web page")
	}
	// Without a cache that can be written, a download lasts only until ext ends.
	if _, isKept := f.env.Cache.Package(ctx, found.copy.Hash); !isKept {
		return found, failure.Failed.Errorf(refused+": the cache cannot be written", id, version).WithHint("name a folder that you may write with --cache-dir")
	}
	return found, nil
}

// sendForVersion sends an unlisting or a relisting.
func (f *feed) sendForVersion(ctx context.Context, method string, endpoint *url.URL, id string, version extension.Version) error {
	err := f.send(ctx, web.Request{Method: method, URL: below(endpoint, id, version.Normalized())})
	// Some feeds know a version only as its publisher spelled it, such as 1.0 or 1.0.0+build.
	if web.IsMissing(err) && version.String() != version.Normalized() {
		err = f.send(ctx, web.Request{Method: method, URL: below(endpoint, id, version.String())})
	}
	if status := web.FaultOf(err).Status; web.IsMissing(err) || status == http.StatusMethodNotAllowed || status == http.StatusNotImplemented {
		return failure.Failed.Errorf("%w", err).WithHint("not every feed can unlist and relist through the API; use its web page")
	}
	return err
}

func (f *feed) noSuchVersion(id string, version extension.Version) error {
	return failure.NotFound.Errorf("%s does not have %s %s", f.Label, id, version).
		WithHint("`ext info %s` lists the versions; one that was pushed a moment ago may not show yet", id)
}
