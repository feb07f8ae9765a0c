// Package generalupdate knows what the GeneralUpdate client needs of an extensions folder, and what it does to one.
// ext assumes that a host may use this client unless host.kind names another.
package generalupdate

import (
	"fmt"
	"strings"

	"ext/internal/extension"
	"ext/internal/install"
)

// Rules returns what the client asks of an install.
func Rules() install.HostKind { return install.HostKind{ManifestWarning: warnOfUnreadableKeys} }

// warnOfUnreadableKeys returns a warning if one of the manifest's values would keep the client from loading its whole catalog.
func warnOfUnreadableKeys(release *extension.Release, manifest []byte) string {
	if extension.IsTooDeepForGeneralUpdate(manifest) {
		return fmt.Sprintf("the GeneralUpdate client cannot read the manifest of %s, which nests deeper than %d levels, so a host that uses it will fail to list any extension",
			release, extension.GeneralUpdateDepth)
	}
	keys := extension.UnreadableKeys(manifest)
	if len(keys) == 0 {
		return ""
	}
	return fmt.Sprintf("the GeneralUpdate client cannot read %s as written in the manifest of %s, so a host that uses it will fail to list any extension",
		strings.Join(keys, ", "), release)
}
