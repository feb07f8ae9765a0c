package publish

import (
	"cmp"
	"context"
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"ext/internal/base/disk"
	"ext/internal/base/failure"
	"ext/internal/extension"
	"ext/internal/publish/scan"
	"ext/internal/signature"
)

const stagePrefix = ".ext-upload-"

// The headers of an upload.
const (
	// HashHeader holds the package's SHA-256 in hex.
	HashHeader = "Ext-Sha256"
	// SignatureHeader holds its .minisig in base64.
	SignatureHeader = "Ext-Signature"
)

// Status is what became of a package.
type Status string

// The statuses.
const (
	Published Status = "published"
	// Signed means that the package was there, and got its signature or a new one.
	Signed    Status = "signed"
	Unchanged Status = "unchanged"
	Withdrawn Status = "withdrawn"
	Restored  Status = "restored"
)

// Outcome tells what a change did to one package.
type Outcome struct {
	ID       string   `json:"id"`
	Version  string   `json:"version"`
	Platform string   `json:"platform"`
	File     string   `json:"file"`
	Hash     string   `json:"hash"`
	Signed   bool     `json:"signed"`
	Status   Status   `json:"status"`
	Warnings []string `json:"warnings"`
	// Deleted is set if the registry answered a withdrawal by deleting the package.
	Deleted bool `json:"deleted,omitempty"`
	// Reason is why the package is withdrawn, as the registry has stored it.
	Reason string `json:"reason,omitempty"`
}

func outcomeOf(p *Package, status Status) Outcome {
	return Outcome{
		ID: p.ID, Version: p.Version.String(), Platform: p.PlatformLabel(), File: p.File, Hash: p.Hash, Signed: p.Signature != "",
		Status: status, Warnings: []string{},
	}
}

// Upload is a package on its way in.
type Upload struct {
	// Name is the file's, and stands in for what its manifest leaves out.
	Name    string
	Content io.Reader
	// Hash, if set, is the SHA-256 that Content must have.
	Hash string
	// Signature is the text of its .minisig, or "".
	Signature string
}

// Publish validates a package and adds it, and updates the index if there is one. The same bytes again change nothing
// but the signature. Other bytes for the same id, version, platform and build are refused. No other release leaves the index.
func (f *Folder) Publish(ctx context.Context, upload Upload) (Outcome, error) {
	if err := upload.check(); err != nil {
		return Outcome{}, err
	}
	f.sweepStages()
	stage := f.path(stagePrefix + rand.Text()[:10])
	if err := os.Mkdir(stage, 0o777); err != nil {
		return Outcome{}, err
	}
	defer func() { _ = f.disk.RemoveAll(stage) }() // else a later sweep removes it
	staged := filepath.Join(stage, upload.Name)
	read, err := f.receive(ctx, upload, staged)
	if err != nil {
		return Outcome{}, err
	}
	listing, finish, err := f.begin(ctx)
	if err != nil {
		return Outcome{}, err
	}
	defer finish()
	if listing, err = f.withAbsent(listing); err != nil {
		return Outcome{}, err
	}
	name, status, err := f.place(listing, staged, read, upload.Signature)
	if err != nil {
		return Outcome{}, err
	}
	// The package is public now, so the index must follow.
	return f.announce(context.WithoutCancel(ctx), name, status)
}

// check refuses an upload whose name is not that of a package's file, or whose signature cannot be read.
func (u Upload) check() error {
	const longestFileName = 255
	if u.Name != filepath.Base(u.Name) || !filepath.IsLocal(u.Name) || len(u.Name) > longestFileName ||
		strings.ContainsAny(u.Name, "\\\x00") || extension.PackageSuffix(u.Name) == "" {
		return failure.Usage.Errorf("%q is not the name of a package's file", u.Name).WithHint("name it {Name}_{Version}.zip")
	}
	if u.Signature == "" {
		return nil
	}
	if _, err := signature.Read(strings.NewReader(u.Signature)); err != nil {
		return failure.Integrity.Errorf("the signature is unusable: %w", err).WithHint("sign the package again with `ext sign`")
	}
	return nil
}

// sweepStages removes the staging folders that killed publishers left. It takes those that are older than a day, since no
// running upload pauses for so long.
func (f *Folder) sweepStages() {
	entries, _ := os.ReadDir(f.dir) // the scan reports an unreadable folder
	for _, entry := range entries {
		if !strings.HasPrefix(entry.Name(), stagePrefix) {
			continue
		}
		if info, err := entry.Info(); err == nil && time.Since(info.ModTime()) > 24*time.Hour {
			_ = f.disk.RemoveAll(f.path(entry.Name())) // it only takes up space
		}
	}
}

// receive copies an upload to the path staged and validates it. It checks the copy, since the source could change meanwhile.
func (f *Folder) receive(ctx context.Context, upload Upload, staged string) (*cacheEntry, error) {
	digest := sha256.New()
	err := f.disk.Replace(staged, func(file io.Writer) error {
		_, err := disk.Copy(ctx, io.MultiWriter(file, digest), upload.Content)
		return err
	})
	if err != nil {
		return nil, err
	}
	hash := hex.EncodeToString(digest.Sum(nil))
	if upload.Hash != "" && extension.NormalizeHash(upload.Hash) != hash {
		return nil, failure.Integrity.Errorf("the package arrived with the hash %s, but was sent with %s", hash, upload.Hash).
			WithHint("it changed on the way; publish it again")
	}
	if signature.ClaimsOf(upload.Signature).Contradict(hash) {
		return nil, failure.Integrity.Errorf("the signature is unusable: %w", signature.ErrOtherBytes).WithHint("sign the package again with `ext sign`")
	}
	report, err := Check(ctx, staged, f.options)
	if err != nil {
		return nil, err
	}
	return newCacheEntry(scan.IdentityAt(staged), report, hash)
}

// place moves a staged package into the folder, or only updates its signature if it is there already. It returns the name of
// the package's file.
func (f *Folder) place(listing *Listing, staged string, read *cacheEntry, signed string) (string, Status, error) {
	present, err := listing.holder(read.Release)
	switch {
	case err != nil:
		return "", "", err
	case present != nil && present.absent:
		signed = cmp.Or(signed, present.Signature)
	case present != nil && (signed == "" || signed == present.Signature):
		return present.File, Unchanged, nil
	case present != nil:
		return present.File, Signed, f.disk.ReplaceFile(f.path(present.File+extension.SignatureSuffix), []byte(signed))
	}
	if namesakes := listing.byKey[strings.ToLower(read.Release.ID)]; len(namesakes) > 0 &&
		!slices.ContainsFunc(namesakes, func(p *Package) bool { return p.ID == read.Release.ID }) {
		return "", "", OtherSpelling(namesakes[0].ID, read.Release)
	}
	// The platform is in the name from the start, since lock files would not follow a later rename.
	name, err := read.Release.FileName(0, true)
	// Lock files have the address under which the index lists it already.
	if present != nil {
		name = cmp.Or(fileOf(present.Release), name)
	}
	if err == nil {
		err = f.checkFree(listing, name, read.Release, present)
	}
	if err == nil {
		err = f.disk.MkdirAll(filepath.Dir(f.path(name)))
	}
	if err != nil {
		return "", "", err
	}
	return name, Published, f.add(staged, name, *read, signed)
}

// holder returns the package that already has this release's id, version, platform, build and bytes, or nil. It fails if a
// package has all of those but the bytes. The case of the id does not count.
func (l *Listing) holder(release *extension.Release) (*Package, error) {
	var rival *Package
	for _, p := range l.byKey[strings.ToLower(release.ID)] {
		if !p.IsSameBuild(release) || p.PlatformLabel() != release.PlatformLabel() {
			continue
		}
		// An .mrep file has no hashes, and tells at most the size.
		if p.Hash == release.Hash || (p.Hash == "" && (p.FileSize == 0 || p.FileSize == release.FileSize)) {
			return p, nil
		}
		rival = p
	}
	if rival == nil {
		return nil, nil
	}
	return nil, OtherBytes(rival.Release, release)
}

// OtherBytes is the error for a release whose identity a published package with another hash has taken.
func OtherBytes(rival, release *extension.Release) error {
	hint := "a published version never changes: raise the Version in the manifest, and pack again"
	if rival.Version.Build() != release.Version.Build() || extension.CompareHosts(rival, release) != 0 {
		hint += ". A build for another host needs both its own label, as in 2.0.0+host6, and its own host bounds"
	}
	return failure.Failed.Errorf("%s is already published with different content: the registry has %s, and this is %s",
		title(rival), cmp.Or(rival.Hash, "a package of another size"), release.Hash).
		WithHint("%s", hint)
}

// OtherSpelling is the error for a release whose id is published in another case.
func OtherSpelling(published string, release *extension.Release) error {
	return failure.Failed.Errorf("the registry spells the id %s as %s, so %s would not be offered as an update", release.ID, published, release).
		WithHint("write the Id as %s in the manifest, and pack again", published)
}

// checkFree fails if another file or listed release has this name. It ignores case, so that the folder can be copied to any
// disk. own is the index's entry for the release itself, or nil.
func (f *Folder) checkFree(listing *Listing, name string, release *extension.Release, own *Package) error {
	taken, owner := name, "a file that is not a valid package"
	if i := slices.IndexFunc(listing.Packages, func(p *Package) bool { return p != own && strings.EqualFold(p.File, name) }); i >= 0 {
		taken, owner = listing.Packages[i].File, title(listing.Packages[i].Release)
	} else if i := slices.IndexFunc(listing.scanned.Packages, func(file scan.File) bool { return strings.EqualFold(file.Name, name) }); i >= 0 {
		taken = listing.scanned.Packages[i].Name
	} else if !f.has(name) {
		return nil
	}
	return failure.Failed.Errorf("%s would be stored as %s, but %s is taken by %s", title(release), name, taken, owner).
		WithHint("give the extension another Name or Version, or have the registry's operator remove that file")
}

// add stores a package and its signature under a free name. The package comes last, so that nobody sees it without its
// signature, or with that of a deleted package of the same name.
func (f *Folder) add(staged, name string, read cacheEntry, signed string) error {
	path := f.path(name)
	err := errors.Join(f.disk.Remove(path+extension.WithdrawnSuffix), f.disk.Remove(path+extension.SignatureSuffix))
	if err == nil && signed != "" {
		err = f.disk.ReplaceFile(path+extension.SignatureSuffix, []byte(signed))
	}
	if err != nil {
		return err
	}
	// No scan may come between the rename and the cache entry that spares it the file.
	f.mutex.Lock()
	defer f.mutex.Unlock()
	if err := f.disk.Rename(staged, path); err != nil {
		return errors.Join(err, f.disk.Remove(path+extension.SignatureSuffix))
	}
	read.Identity = scan.IdentityAt(path)
	read.Identity.Recent = false
	f.cached[name], f.unsaved = &read, true
	return f.disk.Sync(filepath.Dir(path))
}

// announce describes a package that was just stored, with its warnings, and adds it to the folder's index if there is one.
func (f *Folder) announce(ctx context.Context, name string, status Status) (Outcome, error) {
	listing, err := f.Scan(ctx)
	if err != nil {
		return Outcome{}, err
	}
	p := listing.File(name)
	if p == nil {
		return Outcome{}, failure.Failed.Errorf("%s was changed or removed as soon as it was published", name).WithHint("publish it again")
	}
	outcome := outcomeOf(p, status)
	for _, sibling := range listing.Find(p.ID) {
		if sibling == p {
			outcome.Warnings = append(outcome.Warnings, p.Warnings...)
		} else if sibling.displacedBy == p && status == Published {
			outcome.Warnings = append(outcome.Warnings, cannotChoose(p, sibling)+": it now gets this package in place of "+sibling.File)
		}
	}
	if p.Withdrawn {
		outcome.Warnings = append(outcome.Warnings, "this version is withdrawn; `ext publish --restore` offers it again")
	}
	if !f.isIndexed() {
		return outcome, nil
	}
	var indexed *Indexed
	if listing, err = f.withAbsent(listing); err == nil {
		indexed, err = f.writeIndex(listing, listing.releases())
	}
	if err != nil {
		return Outcome{}, fmt.Errorf("%s is stored, but publish it again to get it into the index: %w", name, err)
	}
	outcome.Warnings = append(outcome.Warnings, indexed.Losses...)
	return outcome, nil
}
