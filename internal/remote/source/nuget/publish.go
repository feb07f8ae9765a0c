package nuget

import (
	"bytes"
	"cmp"
	"context"
	"io"
	"mime/multipart"
	"net/http"
	"net/url"

	"ext/internal/base/failure"
	"ext/internal/extension"
	"ext/internal/publish"
	"ext/internal/remote/source"
	"ext/internal/remote/web"
)

var _ source.Publisher = (*feed)(nil)

// Publish implements source.Publisher.
func (f *feed) Publish(ctx context.Context, upload source.Upload) (publish.Outcome, error) {
	release := upload.Release
	if release.Format != packageFormat {
		return publish.Outcome{}, failure.Usage.Errorf("%s is a NuGet feed, and %s is not a NuGet package", f.Label, upload.FileName).
			WithHint("build a .nupkg with `dotnet pack`, or publish to another kind of registry")
	}
	endpoint, err := f.publishResource(ctx)
	if err != nil {
		return publish.Outcome{}, err
	}
	outcome := publish.Outcome{ID: release.ID, Version: release.Version.String(), File: upload.FileName, Hash: upload.Hash, Status: publish.Unchanged, Warnings: []string{}}
	if upload.Signature != "" {
		outcome.Warnings = append(outcome.Warnings, "a NuGet feed has no place for its "+extension.SignatureSuffix+" file, so it will not install where trusted_keys is set")
	}
	// Some feeds replace a version without a word, so it is looked up first. A key that may only push cannot do that, and need not.
	if listed, _ := f.find(ctx, release.ID, release.Version); listed != nil {
		return outcome, f.checkSameBytes(ctx, upload)
	}
	// NuGet's own client ends the address in a slash.
	request := web.Request{Method: http.MethodPut, URL: below(endpoint, "")}
	request.Header, request.Body = multipartForm(upload)
	err = f.send(ctx, request)
	switch web.FaultOf(err).Status {
	case http.StatusConflict:
		f.forget(release.ID)
		// It may be this very package, from a try whose response was lost.
		return outcome, f.checkSameBytes(ctx, upload)
	case http.StatusBadRequest, http.StatusUnprocessableEntity:
		return outcome, failure.Integrity.Errorf("%s was refused: %w", upload.FileName, err).WithHint("correct the package; the feed has rules of its own")
	case http.StatusRequestEntityTooLarge:
		return outcome, failure.Integrity.Errorf("%s is too large: %w", upload.FileName, err).WithHint("the feed, or a proxy in front of it, has a limit; ask its operator")
	}
	outcome.Status = publish.Published
	return outcome, err
}

// multipartForm returns the headers and the body of a push. The package is streamed, and the length of the whole is known beforehand.
func multipartForm(upload source.Upload) (http.Header, func() (io.ReadCloser, int64, error)) {
	var framing bytes.Buffer
	form := multipart.NewWriter(&framing)
	_, _ = form.CreateFormFile("package", "package.nupkg") // a buffer cannot fail
	headLength := framing.Len()
	_ = form.Close()
	head, tail := framing.Bytes()[:headLength], framing.Bytes()[headLength:]
	// With Expect, a refusal arrives before the package is sent.
	header := http.Header{"Content-Type": {form.FormDataContentType()}, "Expect": {"100-continue"}}
	return header, func() (io.ReadCloser, int64, error) {
		content, err := upload.Open()
		return struct {
			io.Reader
			io.Closer
		}{io.MultiReader(bytes.NewReader(head), content, bytes.NewReader(tail)), content}, int64(framing.Len()) + upload.Size, err
	}
}

// checkSameBytes fails unless the feed's package of the version is the one that is being published.
func (f *feed) checkSameBytes(ctx context.Context, upload source.Upload) error {
	const hint = "a published version never changes; give the package a new version"
	// Without a hash or a size, the download is whatever the feed has.
	published, err := f.download(ctx, &extension.Release{ID: upload.Release.ID, Version: upload.Release.Version, Format: packageFormat, Source: f.Label})
	switch {
	case err != nil:
		return failure.Failed.Errorf("%s already has %s, and its content cannot be compared: %w", f.Label, upload.Release, err).WithHint(hint)
	case published.Hash != upload.Hash:
		return failure.Failed.Errorf("%s already has %s, with different content", f.Label, upload.Release).WithHint(hint)
	}
	return nil
}

// download gets a package into the cache, from the first of its locations that has it.
func (f *feed) download(ctx context.Context, release *extension.Release) (source.Package, error) {
	var firstErr error
	for location, err := range f.Locate(ctx, release, false) {
		var pkg source.Package
		if err == nil {
			pkg, err = f.env.Download(ctx, location, release)
		}
		if err == nil {
			return pkg, nil
		}
		firstErr = cmp.Or(firstErr, err)
	}
	return source.Package{}, firstErr
}

// SetWithdrawn implements source.Publisher, by unlisting and relisting. A feed cannot store the reason.
func (f *feed) SetWithdrawn(ctx context.Context, id string, version extension.Version, withdrawn bool, _ string) ([]publish.Outcome, error) {
	endpoint, err := f.publishResource(ctx)
	if err != nil {
		return nil, err
	}
	outcome := publish.Outcome{ID: id, Version: version.String(), Status: publish.Restored, Warnings: []string{}}
	request := web.Request{Method: http.MethodPost}
	if withdrawn {
		outcome.Status, request.Method = publish.Withdrawn, http.MethodDelete
	}
	// The change is sent whatever the registration says, since that can be minutes behind.
	listed, _ := f.find(ctx, id, version)
	if listed != nil {
		outcome.ID, outcome.Version, version = listed.ID, listed.Version.String(), listed.Version
		if listed.Withdrawn == withdrawn {
			outcome.Status = publish.Unchanged
		}
	}
	// Some feeds delete a version when they are asked to unlist it, and theirs may be the only copy.
	// A package that cannot be downloaded is withdrawn all the same, since that may be the very reason.
	var rescued source.Package
	if withdrawn && listed != nil {
		rescued, _ = f.download(ctx, listed)
	}
	request.URL = below(endpoint, outcome.ID, version.Normalized())
	err = f.send(ctx, request)
	// Some feeds know a version only as its publisher spelled it, such as 1.0 or 1.0.0+build.
	if web.IsMissing(err) && version.String() != version.Normalized() {
		request.URL = below(endpoint, outcome.ID, version.String())
		err = f.send(ctx, request)
	}
	switch status := web.FaultOf(err).Status; {
	case web.IsMissing(err) && listed == nil:
		return nil, failure.NotFound.Errorf("%s does not have %s %s", f.Label, id, version).WithHint("`ext info %s` lists the versions", id)
	case web.IsMissing(err), status == http.StatusMethodNotAllowed, status == http.StatusNotImplemented:
		return nil, failure.Failed.Errorf("%w", err).WithHint("not every feed can unlist and relist through the API; use its web page")
	case err != nil:
		return nil, err
	}
	if withdrawn && listed != nil && f.isGone(ctx, listed) {
		outcome.Status, outcome.Deleted = publish.Withdrawn, true
		if rescued.Path != "" {
			outcome.Warnings = append(outcome.Warnings, "the feed has deleted it; to bring it back, publish the copy at "+rescued.Path+", which stays until the cache is cleaned")
		}
	}
	return []publish.Outcome{outcome}, nil
}

// isGone asks anew whether the feed has a version.
func (f *feed) isGone(ctx context.Context, release *extension.Release) bool {
	f.forget(release.ID)
	listed, err := f.find(ctx, release.ID, release.Version)
	return err == nil && listed == nil
}

func (f *feed) publishResource(ctx context.Context) (*url.URL, error) {
	if f.env.Offline {
		return nil, failure.Network.Errorf("cannot send to %s: ext is offline", f.Label).WithHint("run the command without --offline")
	}
	resources, err := f.resources(ctx)
	if err != nil {
		return nil, err
	}
	if resources.publish == nil {
		return nil, failure.Usage.Errorf("%s takes no uploads: it has no PackagePublish resource", f.Label).WithHint("publish to the feed that this one is made from")
	}
	return resources.publish, nil
}

// send makes a change, with the token as the API key. It may try again, since no change does harm when it is made twice.
func (f *feed) send(ctx context.Context, request web.Request) error {
	if request.Header == nil {
		request.Header = http.Header{}
	}
	// The largest public feed refuses a client that does not name the version of the protocol.
	request.Header.Set("X-NuGet-Protocol-Version", "4.1.0")
	request.Key = web.NewKey(request.URL, "X-NuGet-ApiKey", f.Token)
	err := f.login.try(request.Method, func(credential web.Credential) error {
		request.Credential = credential
		return f.env.Web.Retry(ctx, func() error {
			response, err := f.env.Web.Do(ctx, request)
			if err != nil {
				return err
			}
			defer response.Body.Close()
			return checkChange(request, response)
		})
	})
	if failure.KindOf(err) != failure.Denied {
		return err
	}
	if f.Token == "" {
		return failure.Denied.Errorf("%w", err).WithHint("no API key was sent: give it as EXT_TOKEN or with --token-file")
	}
	return failure.Denied.Errorf("%w", err).WithHint("the token was sent as the API key: check that it is current and may change this package. " +
		"A feed that also wants a password gets it from nuget.config")
}

// checkChange fails unless the response says that the change was made. A redirect to a sign-in page also ends in a 200.
func checkChange(request web.Request, response *http.Response) error {
	if response.StatusCode < http.StatusOK || response.StatusCode >= http.StatusMultipleChoices {
		return web.Refusal(request, response)
	}
	head, _ := io.ReadAll(io.LimitReader(response.Body, web.SniffLength)) // the status says enough without it
	return web.CheckNotHTML(request, response, head)
}
