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
	"iter"
	"os"
	"path/filepath"
	"slices"
	"strconv"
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
	outcomes, err := f.PublishAll(ctx, func(yield func(Upload, error) bool) { yield(upload, nil) })
	if err != nil {
		return Outcome{}, err
	}
	return outcomes[0], nil
}

// arrival is an upload that lies validated in the staging folder.
type arrival struct {
	staged    string
	read      *cacheEntry
	signature string
	// name is its file in the registry. It and status are set once it is placed.
	name   string
	status Status
}

// PublishAll publishes packages in order, and reads the folder and writes its index only once for all of them. It receives
// them all before it adds the first. If one is then refused, it returns the outcomes of those before it with the error.
func (f *Folder) PublishAll(ctx context.Context, uploads iter.Seq2[Upload, error]) ([]Outcome, error) {
	f.sweepStages()
	stage := f.path(stagePrefix + rand.Text()[:10])
	defer func() { _ = f.disk.RemoveAll(stage) }() // else a later sweep removes it
	var arrivals []arrival
	for upload, err := range uploads {
		if err := cmp.Or(err, upload.check()); err != nil {
			return nil, err
		}
		// Each keeps its file name, which stands in for what its manifest leaves out, and so needs a folder of its own.
		next := arrival{staged: filepath.Join(stage, strconv.Itoa(len(arrivals)), upload.Name), signature: upload.Signature}
		if err := os.MkdirAll(filepath.Dir(next.staged), 0o777); err != nil {
			return nil, err
		}
		if next.read, err = f.receive(ctx, upload, next.staged); err != nil {
			return nil, err
		}
		arrivals = append(arrivals, next)
	}
	listing, finish, err := f.begin(ctx)
	if err != nil {
		return nil, err
	}
	defer finish()
	if listing, err = f.withAbsent(listing); err != nil {
		return nil, err
	}
	held := newHoldings(listing)
	var refusal error
	for i := range arrivals {
		if refusal = ctx.Err(); refusal == nil {
			arrivals[i].name, arrivals[i].status, refusal = f.place(held, arrivals[i])
		}
		if refusal != nil {
			arrivals = arrivals[:i]
			break
		}
	}
	if len(arrivals) == 0 {
		return nil, refusal
	}
	// The packages are public now, so the index must follow.
	outcomes, err := f.announce(context.WithoutCancel(ctx), arrivals)
	return outcomes, cmp.Or(err, refusal)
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
func (f *Folder) place(held holdings, next arrival) (string, Status, error) {
	release, signed := next.read.Release, next.signature
	present, err := held.holder(release)
	switch {
	case err != nil:
		return "", "", err
	case present != nil && present.absent:
		signed = cmp.Or(signed, present.Signature)
	case present != nil && (signed == "" || signed == present.Signature):
		return present.File, Unchanged, nil
	case present != nil:
		held.put(present, release, present.File, signed)
		return present.File, Signed, f.disk.ReplaceFile(f.path(present.File+extension.SignatureSuffix), []byte(signed))
	}
	if namesakes := held.byKey[strings.ToLower(release.ID)]; len(namesakes) > 0 &&
		!slices.ContainsFunc(namesakes, func(p *Package) bool { return p.ID == release.ID }) {
		return "", "", OtherSpelling(namesakes[0].ID, release)
	}
	// The platform is in the name from the start, since lock files would not follow a later rename.
	name, err := release.FileName(0, true)
	// Lock files have the address under which the index lists it already.
	if present != nil {
		name = cmp.Or(fileOf(present.Release), name)
	}
	if err == nil {
		err = f.checkFree(held, name, release, present)
	}
	if err == nil {
		err = f.disk.MkdirAll(filepath.Dir(f.path(name)))
	}
	if err != nil {
		return "", "", err
	}
	held.put(present, release, name, signed)
	return name, Published, f.add(next.staged, name, *next.read, signed)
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
func (f *Folder) checkFree(held holdings, name string, release *extension.Release, own *Package) error {
	taken, owner := name, "a file that is not a valid package"
	users := held.byFile[extension.FoldName(name)]
	if i := slices.IndexFunc(users, func(p *Package) bool { return p != own }); i >= 0 {
		taken, owner = users[i].File, title(users[i].Release)
	} else if file, found := held.scanned[extension.FoldName(name)]; found {
		taken = file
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

// announce describes the packages that were just placed, with their warnings, and adds them to the folder's index if there is one.
func (f *Folder) announce(ctx context.Context, arrivals []arrival) ([]Outcome, error) {
	listing, err := f.Scan(ctx)
	if err != nil {
		return nil, err
	}
	isNew := map[string]bool{}
	for _, placed := range arrivals {
		isNew[placed.name] = isNew[placed.name] || placed.status == Published
	}
	// A new package that is displaced has a warning of its own.
	displaced := map[*Package][]*Package{}
	for _, p := range listing.Packages {
		if p.displacedBy != nil && !isNew[p.File] {
			displaced[p.displacedBy] = append(displaced[p.displacedBy], p)
		}
	}
	outcomes := make([]Outcome, len(arrivals))
	for i, placed := range arrivals {
		p := listing.File(placed.name)
		if p == nil {
			return nil, failure.Failed.Errorf("%s was changed or removed as soon as it was published", placed.name).WithHint("publish it again")
		}
		outcome := outcomeOf(p, placed.status)
		outcome.Warnings = append(outcome.Warnings, p.Warnings...)
		for _, sibling := range displaced[p] {
			if placed.status == Published {
				outcome.Warnings = append(outcome.Warnings, cannotChoose(p, sibling)+": it now gets this package in place of "+sibling.File)
			}
		}
		if p.Withdrawn {
			outcome.Warnings = append(outcome.Warnings, "this version is withdrawn; `ext publish --restore` offers it again")
		}
		outcomes[i] = outcome
	}
	if !f.isIndexed() {
		return outcomes, nil
	}
	var indexed *Indexed
	if listing, err = f.withAbsent(listing); err == nil {
		indexed, err = f.writeIndex(listing, listing.releases())
	}
	if err != nil {
		return nil, fmt.Errorf("%s is stored, but publish it again to get it into the index: %w", arrivals[0].name, err)
	}
	outcomes[0].Warnings = append(outcomes[0].Warnings, indexed.Losses...)
	return outcomes, nil
}
