package catalog

import "ext/internal/extension"

// OriginOf returns where the package of a published or locked release comes from: its registry, or the URL that a project lists.
func OriginOf(release *extension.Release) Origin {
	if address := release.Address; address.URL != "" {
		return Origin{URL: address.URL, Inner: address.Inner}
	}
	return Origin{Registry: release.Source}
}
