package format

import (
	"fmt"
	"net/url"
	"slices"
	"strings"

	"ext/internal/archive"
	"ext/internal/base/jsondoc"
	"ext/internal/extension"
)

// isReadByGeneralUpdate reports whether the GeneralUpdate client would read the package's manifest once it has installed it.
func (p *Package) isReadByGeneralUpdate() bool {
	return p.Suffix == "" && strings.EqualFold(p.ManifestName, extension.ManifestFile) && p.JSON != nil
}

// rewriteManifest makes a folder's package hold its manifest in the form that the GeneralUpdate client reads.
// A manifest that has that form already is packed byte for byte, and the author's file is never changed.
func (p *Package) rewriteManifest() error {
	if !p.isReadByGeneralUpdate() {
		return nil
	}
	rewritten, err := extension.ForGeneralUpdate(p.JSON)
	if rewritten == nil {
		return err
	}
	p.replaceManifest(rewritten)
	p.manifestRewritten = true
	return nil
}

// warnOfGeneralUpdate warns of what ext installs, but the GeneralUpdate client cannot, or installs wrongly.
func (p *Package) warnOfGeneralUpdate(m *extension.Release) {
	if strings.HasPrefix(p.Container(), archive.Tar) {
		p.Warn("the GeneralUpdate client cannot install a tar package; `ext pack` makes a zip")
	}
	if p.Wrapped && !p.IsFolder() {
		p.Warn("the GeneralUpdate client does not strip the wrapping folder; `ext pack` makes a package without one")
	}
	p.warnOfUnreadableKeys(m)
	// The client does not know the other formats at all.
	if p.Suffix != "" {
		return
	}
	// It skips every folder that has this text anywhere in its path, to pass over its own backups.
	if strings.Contains(m.Name, extension.BackupFolder) {
		p.Warn("the GeneralUpdate client never lists an extension whose Name contains " + extension.BackupFolder + "; choose another Name than " + archive.Quote(m.Name))
	}
	// It puts the id into the address of the download without escaping it.
	if unescaped, err := url.PathUnescape(m.ID); strings.ContainsAny(m.ID, "#?") || (err == nil && unescaped != m.ID) {
		p.Warn("the GeneralUpdate client cannot download the id " + archive.Quote(m.ID) + ", since it does not escape #, ? and %; choose another id")
	}
	if p.isReadByGeneralUpdate() {
		p.warnOfHostVersions()
		if extension.IsTooDeepForGeneralUpdate(p.JSON) {
			p.Warn(fmt.Sprintf("the GeneralUpdate client cannot read %s, which nests deeper than %d levels, and would then fail to list any extension",
				p.ManifestName, extension.GeneralUpdateDepth))
		}
	}
	if i := slices.IndexFunc(p.Entries(), func(e *archive.Entry) bool { return e.Kind == archive.KindLink }); i >= 0 {
		p.Warn("the GeneralUpdate client unpacks a link, such as " + archive.Quote(p.Entries()[i].Name) +
			", as a small text file; replace each link with a copy of what it leads to")
	}
}

// warnOfHostVersions warns of each bound that ext can read as the manifest spells it, but the client cannot.
func (p *Package) warnOfHostVersions() {
	doc, _ := jsondoc.ParseObject(p.JSON) // The manifest has been read already.
	for _, key := range []string{"MinHostVersion", "MaxHostVersion"} {
		bound := jsondoc.Text(jsondoc.Field(doc, key))
		if _, err := extension.ParseVersion(bound); err == nil && !extension.GeneralUpdateParses(bound) {
			p.Warn("the GeneralUpdate client cannot parse the " + key + " " + archive.Quote(bound) +
				", and would take the extension to fit no host; write three numbers without leading zeros, as in 1.0.0-rc.1, or 6.0.2147483647 for up to any 6.0")
		}
	}
}

// warnOfUnreadableKeys warns of the manifest's values that would keep the client from loading its catalog.
func (p *Package) warnOfUnreadableKeys(m *extension.Release) {
	if p.manifestRewritten {
		return
	}
	// These keys stay as they are even when ext installs the package.
	if _, keys, err := extension.RenderManifest(m, p.JSON); err == nil && len(keys) > 0 {
		p.Warn("the GeneralUpdate client cannot read these keys of " + p.ManifestName + ": " + strings.Join(keys, ", "))
		return
	}
	keys := extension.UnreadableKeys(p.JSON)
	if len(keys) == 0 || !p.isReadByGeneralUpdate() {
		return
	}
	warning := "the GeneralUpdate client cannot read " + strings.Join(keys, ", ") + " as " + p.ManifestName +
		" has it, and would then fail to list any extension"
	if rewritten, _ := extension.ForGeneralUpdate(p.JSON); rewritten != nil {
		warning += "; `ext pack` writes the form that it reads"
	}
	p.Warn(warning)
}
