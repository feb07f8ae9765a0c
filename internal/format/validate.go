package format

import (
	"context"
	"errors"
	"path/filepath"
	"slices"
	"strings"

	"ext/internal/archive"
	"ext/internal/base/disk"
	"ext/internal/base/failure"
	"ext/internal/base/glob"
	"ext/internal/extension"
	"ext/internal/platform"
	"ext/internal/policy"
)

// Report is what validation found.
type Report struct {
	// Release is nil if the package or its manifest could not be read.
	Release *extension.Release
	// Faults make the package unfit to publish. Neither they nor the Warnings name the package.
	Faults, Warnings []string
	// Files lists what Pack put into the package, by name. Validate leaves it empty.
	Files []PackedFile
}

// Validate runs the installer's checks over a package, a source folder or an add-in's manifest, reads every file,
// and lists all that it finds. An error means that it could not look, not that the package is at fault.
func Validate(ctx context.Context, path string, options Options) (*Report, error) {
	p, err := inspect(ctx, path, "", options)
	if err != nil {
		return nil, err
	}
	defer p.Close()
	if err := p.Verify(ctx); err != nil {
		return nil, err
	}
	return p.report, nil
}

// inspect opens a package or a source, and makes every check that needs only the names and the manifest. The faults go into the
// package's report.
func inspect(ctx context.Context, path, outDir string, options Options) (*Package, error) {
	info, err := archive.StatInput(path)
	if err != nil {
		return nil, err
	}
	if info.IsDir() {
		// A path such as "." does not show the folder's name, which may have to give the id.
		path = disk.RealPath(path)
	}
	p, err := newPackage(filepath.Base(path), options, &Report{})
	if err != nil {
		return nil, err
	}
	switch packer := options.packerOf(path); {
	case info.IsDir():
		err = p.openFolder(ctx, path, outDir)
	case packer != nil:
		err = p.openSource(ctx, packer, disk.RealPath(filepath.Dir(path)), p.FileName)
	default:
		err = p.openFile(ctx, path)
	}
	for _, format := range options.formats() {
		if checker, ok := format.(Checker); ok && err == nil {
			err = checker.Check(ctx, p.Package)
		}
	}
	switch {
	case err == nil:
		p.review()
	case failure.KindOf(err) == failure.Integrity:
		// A fault that ends the reading is the only one of its kind, so there is room for its hint.
		p.Refusef("%v (%s)", err, failure.HintOf(err))
	default:
		p.Close()
		return nil, err
	}
	return p, nil
}

// review reports what would install on this machine, but should not be published.
func (p *Package) review() {
	for _, flaw := range p.flaws() {
		p.Refusef("%s", flaw)
	}
	hasFiles := slices.ContainsFunc(p.Entries(), func(e *archive.Entry) bool { return e.Kind != archive.KindFolder })
	if len(p.report.Faults) == 0 && !hasFiles && p.Manifest == nil {
		p.Refusef("it holds no files")
	}
	m := p.completed()
	// A manifest that cannot be parsed is a fault already, and metadata guessed in its place would only add noise.
	if p.Manifest != nil || p.ManifestName == "" {
		p.report.Release = m
		p.checkMetadata(m)
		p.warnOfGaps(m)
	}
	p.warnOfOtherSystems(m)
	p.warnOfLikelyMistakes()
	p.warnOfGeneralUpdate(m)
}

// checkMetadata refuses values with which the package could not be installed anywhere.
func (p *Package) checkMetadata(m *extension.Release) {
	if !extension.IsPlainName(m.Name, p.NameRules()) {
		p.Refusef("the name %s is not a plain folder name: it must not have a separator, leading dot or reserved word", archive.Quote(m.Name))
	}
	if m.Platforms == 0 {
		p.Refusef("SupportedPlatforms names no platform, so it installs nowhere")
	}
	if slices.ContainsFunc(m.Requires, func(r extension.Requirement) bool { return strings.EqualFold(r.ID, m.ID) }) {
		p.Refusef("%s depends on itself", m.ID)
	}
	if _, err := m.DeclaredKeep(); errors.Is(err, glob.ErrTooLarge) {
		p.Refusef("%s: %v", extension.KeepProperty, err)
	} else if err != nil {
		p.Warn(extension.KeepProperty + " has a pattern that is ignored: " + err.Error())
	}
	lowest := p.readBound("MinHostVersion", m.MinHost)
	highest := p.readBound("MaxHostVersion", m.MaxHost)
	if !highest.IsZero() && !(policy.Policy{Target: platform.Target{Host: lowest}}).Fits(&extension.Release{MaxHost: m.MaxHost}) {
		p.Refusef("MinHostVersion %s is above MaxHostVersion %s, so no host fits", m.MinHost, m.MaxHost)
	}
}

// readBound reads an optional host version, and refuses one that cannot be read.
func (p *Package) readBound(key, text string) extension.Version {
	bound, err := extension.ParseVersion(text)
	if err != nil && text != "" {
		p.Refusef("%s: %v", key, err)
	}
	return bound
}

// warnOfGaps says what was guessed from the file's name.
func (p *Package) warnOfGaps(m *extension.Release) {
	if p.Manifest == nil {
		p.Warn("it has no manifest.json, so it is taken for " + m.String() + " by its name")
		return
	}
	// Next Design knows an extension by its name alone.
	if p.Manifest.ID == "" && !extension.IsNextDesignManifest(p.JSON) {
		p.Warn(p.ManifestName + " has no Id, so " + m.ID + " is used")
	}
	if p.Manifest.Version.IsZero() && len(p.Manifest.Flaws) == 0 {
		p.Warn(p.ManifestName + " has no Version, so " + m.Version.String() + " is used")
	}
}

// warnOfOtherSystems warns of names that are fine on the target, but not on another system that the package claims to support.
func (p *Package) warnOfOtherSystems(m *extension.Release) {
	checked := p.NameRules()
	if m.Platforms&^checked == 0 {
		return
	}
	known := map[string]bool{}
	for _, fault := range p.report.Faults {
		known[fault] = true
	}
	for fault := range p.NameFaults(checked | m.Platforms) {
		if !known[fault.Error()] {
			p.Warn(fault.Error())
		}
	}
	if extension.IsPlainName(m.Name, checked) && !extension.IsPlainName(m.Name, m.Platforms) {
		p.Warn("the name " + archive.Quote(m.Name) + " is not a valid folder name on Windows")
	}
}

// warnOfLikelyMistakes warns of the keys and values of a manifest.json that are ignored, probably against its author's will.
func (p *Package) warnOfLikelyMistakes() {
	for _, mistake := range extension.LikelyMistakes(p.JSON) {
		p.Warn("in the manifest, " + mistake)
	}
}
