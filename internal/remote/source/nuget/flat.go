package nuget

import (
	"context"
	"errors"
	"net/url"
	"strings"

	"ext/internal/base/jsondoc"
	"ext/internal/extension"
	"ext/internal/format/nuget"
	"ext/internal/remote/web"
)

// inFlatContainer returns the address of a version's package.
func inFlatContainer(container *url.URL, id string, version extension.Version) *url.URL {
	id, number := strings.ToLower(id), strings.ToLower(version.Normalized())
	return below(container, id, number, id+"."+number+".nupkg")
}

// downloadVersionList returns an id's versions as one page, for a feed that has a flat container and no registrations.
// That is all that `dotnet restore` needs. Such a feed does not say which versions are unlisted.
func (f *feed) downloadVersionList(ctx context.Context, resources *serviceIndex, id string) ([]*page, error) {
	container := resources.flatContainer
	if container == nil {
		return nil, f.lacks("RegistrationsBaseUrl and no PackageBaseAddress", "its packages cannot be found", "check the address, or tell the feed's operator")
	}
	doc, base, err := f.getObject(ctx, below(container, strings.ToLower(id), "index.json"))
	if web.IsMissing(err) {
		return nil, nil
	}
	if err != nil {
		return nil, err
	}
	listed := jsondoc.Field(doc, "versions")
	if !listed.IsArray() {
		return nil, f.unusable(base, errors.New("it has no list of versions"))
	}
	var versions []extension.Version
	var newest extension.Version
	for _, text := range readTexts(listed) {
		version, err := nuget.ParseVersion(text)
		if err != nil {
			return nil, f.unusable(base, err)
		}
		versions = append(versions, version)
		if newest.IsZero() || version.Compare(newest) > 0 {
			newest = version
		}
	}
	if len(versions) == 0 {
		return nil, nil
	}
	if id, err = f.spellingInNuspec(ctx, container, id, newest); err != nil {
		return nil, err
	}
	whole := &page{}
	for _, version := range versions {
		whole.Entries = append(whole.Entries, entry{ID: id, Version: version.String(), Content: inFlatContainer(container, id, version).String()})
	}
	return []*page{whole}, nil
}

// spellingInNuspec returns the id as its publisher spells it, since a flat container has it in lower case.
// If the feed does not serve the nuspec, the id stays as it was typed.
func (f *feed) spellingInNuspec(ctx context.Context, container *url.URL, id string, version extension.Version) (string, error) {
	lower := strings.ToLower(id)
	document, err := f.get(ctx, below(container, lower, strings.ToLower(version.Normalized()), lower+".nuspec"))
	if web.IsMissing(err) {
		return id, nil
	}
	if err != nil {
		return "", err
	}
	if spec, err := nuget.Parse(lower+".nuspec", document.Data); err == nil && strings.EqualFold(spec.ID(), id) {
		return spec.ID(), nil
	}
	return id, nil
}
