package nuget

import (
	"bytes"
	"context"
	"io"
	"mime/multipart"
	"net/http"
	"net/url"
	"strings"

	"ext/internal/base/failure"
	"ext/internal/extension"
	"ext/internal/publish"
	"ext/internal/remote/source"
	"ext/internal/remote/web"
)

// pushPatience is how many times longer than another request a push may go without progress, since a feed checks the package
// before it answers. With the default timeout that is 300 seconds, as for NuGet's own client.
const pushPatience = 10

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
	// Some feeds replace a version without a word, so it is looked up first.
	existing, err := f.lookUp(ctx, release.ID, release.Version)
	if err != nil {
		return outcome, unchecked(err, "%s was not sent, because ext cannot check that it would replace no published package", upload.FileName)
	}
	if existing.isPresent() {
		return outcome, f.checkSameContent(upload, existing)
	}
	// NuGet's own client ends the address in a slash.
	request := web.Request{Method: http.MethodPut, URL: below(endpoint, ""), Timeout: pushPatience * f.env.Web.Timeout()}
	request.Header, request.Body = multipartForm(upload)
	err = f.send(ctx, request)
	switch status := web.FaultOf(err).Status; {
	case failure.KindOf(err) == failure.Denied:
		return outcome, err
	case status == http.StatusConflict:
		return outcome, f.explainConflict(ctx, upload, err)
	case status == http.StatusBadRequest, status == http.StatusUnprocessableEntity:
		return outcome, failure.Integrity.Errorf("%s was refused: %w", upload.FileName, err).WithHint("the feed has rules of its own: act on its reason, or ask its operator")
	case status == http.StatusRequestEntityTooLarge:
		return outcome, failure.Integrity.Errorf("%s is too large: %w", upload.FileName, err).WithHint("the feed, or a proxy in front of it, has a limit; ask its operator")
	}
	outcome.Status = publish.Published
	return outcome, err
}

// explainConflict finds out what a push's 409 means. It returns nil if the feed has this very package, as after a try whose response was lost.
func (f *feed) explainConflict(ctx context.Context, upload source.Upload, conflict error) error {
	existing, err := f.lookUp(ctx, upload.Release.ID, upload.Release.Version)
	refused := failure.Failed.Errorf("%s was refused: %w", upload.FileName, conflict)
	switch {
	case err != nil:
		return unchecked(err, "%s was refused (%v), and ext cannot check what the feed has", upload.FileName, conflict)
	case existing.isPresent():
		return f.checkSameContent(upload, existing)
	case strings.Contains(strings.ToLower(web.FaultOf(conflict).Reason), " reserved"):
		return refused.WithHint("choose another id, or publish from an account that owns this one")
	}
	return refused.WithHint("the feed does not show this version yet. If it was pushed a moment ago, the feed may still be validating it, " +
		"which can take 15 minutes: publish again later, and ext will compare the two")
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

// send makes a change. It may try again, since no change does harm when it is made twice.
func (f *feed) send(ctx context.Context, request web.Request) error {
	if request.Header == nil {
		request.Header = http.Header{}
	}
	// The largest public feed refuses a client that does not name the version of the protocol.
	request.Header.Set("X-NuGet-Protocol-Version", "4.1.0")
	return f.env.Web.Retry(ctx, func() error { return f.login.change(ctx, request) })
}
