package publish

import (
	"context"
	"encoding/json"
	"errors"
	"os"
	"strings"
	"time"

	"ext/internal/base/disk"
	"ext/internal/base/failure"
	"ext/internal/base/pause"
	"ext/internal/base/textfile"
	"ext/internal/extension"
	"ext/internal/format"
	"ext/internal/publish/scan"
	"ext/internal/signature"
)

// cacheFile spares the next run the packages that have not changed. It may be deleted at any time.
const (
	cacheFile   = ".ext-index"
	cacheFormat = 2
)

// cacheEntry is what a package's file was found to hold. It is never changed once made.
type cacheEntry struct {
	Identity scan.Identity `json:"Stamp"`
	// Release has the hash, and is nil if the package is at fault.
	Release  *extension.Release `json:"Row"`
	Warnings []string           `json:",omitempty"`
	fault    string
}

type packageCache struct {
	Format   int
	Packages map[string]*cacheEntry
}

// Check validates a package as a registry does before it takes one. Faults are an Integrity error that lists them all.
func Check(ctx context.Context, path string, options Options) (*format.Report, error) {
	report, err := format.Validate(ctx, path, options.archive())
	if err != nil {
		return nil, err
	}
	if len(report.Faults) > 0 {
		return nil, failure.Integrity.Errorf("%s", strings.Join(report.Faults, "; ")).WithHint("correct each fault, and pack it again")
	}
	return report, nil
}

// read validates and hashes one package. It fails only if ctx ends. Any other failure is recorded in the entry, so that one bad
// package does not hide the others.
func (f *Folder) read(ctx context.Context, file scan.Entry) (*cacheEntry, error) {
	path := f.path(file.Name)
	if file.Identity.Recent {
		if err := pause.For(ctx, scan.Tick); err != nil {
			return nil, err
		}
		file.Identity = scan.IdentityAt(path)
	}
	report, err := Check(ctx, path, f.options)
	var hashed disk.Hashed
	if err == nil {
		hashed, err = disk.HashFile(ctx, path)
	}
	if !file.Identity.Equal(scan.IdentityAt(path)) {
		err = errors.New("it is still being written")
	}
	var read *cacheEntry
	if err == nil {
		read, err = newCacheEntry(file.Identity, report, hashed.Hash)
	}
	switch {
	case err == nil:
		return read, nil
	case failure.KindOf(err) == failure.Integrity:
		return &cacheEntry{Identity: file.Identity, fault: err.Error()}, ctx.Err()
	}
	// The entry has no identity, so the next scan tries again: a failure to read may be temporary.
	return &cacheEntry{fault: disk.Cause(err).Error()}, ctx.Err()
}

// newCacheEntry records a valid package. It encodes and decodes the release, so that it is the same as when it is later loaded
// from the cache file.
func newCacheEntry(of scan.Identity, report *format.Report, hash string) (*cacheEntry, error) {
	release := *report.Release
	release.Hash, release.UploadTime = hash, time.Unix(0, of.Modified).Truncate(time.Second)
	read := &cacheEntry{Identity: of, Release: &extension.Release{}, Warnings: report.Warnings}
	wire, _ := release.MarshalJSON() // never fails
	if err := read.Release.UnmarshalJSON(wire); err != nil {
		return nil, failure.Integrity.Errorf("its release cannot be read: %w", err).WithHint("correct the manifest, and pack it again")
	}
	return read, nil
}

// loadCache returns the entries of the cache file, or none if that is missing, damaged or of another format.
func (f *Folder) loadCache() map[string]*cacheEntry {
	var saved packageCache
	data, err := textfile.ReadRecord(f.path(cacheFile))
	if err != nil || json.Unmarshal(data, &saved) != nil || saved.Format != cacheFormat {
		return map[string]*cacheEntry{}
	}
	return withoutFaults(saved.Packages)
}

// withoutFaults returns the entries of valid packages. Faults are not kept between runs, since other limits or another encoding
// may cure them.
func withoutFaults(cached map[string]*cacheEntry) map[string]*cacheEntry {
	kept := make(map[string]*cacheEntry, len(cached))
	for name, read := range cached {
		if read != nil && read.Release != nil {
			kept[name] = read
		}
	}
	return kept
}

// saveCache writes the cache file if it is out of date, but not for each of the uploads that a server gets in quick succession.
// It ignores failures, since without the file the next run is only slower.
func (f *Folder) saveCache() {
	const leastPause = 5 * time.Second
	f.mutex.Lock()
	if !f.unsaved || time.Since(f.savedAt) < leastPause {
		f.mutex.Unlock()
		return
	}
	saved := packageCache{cacheFormat, withoutFaults(f.cached)}
	f.unsaved, f.savedAt = false, time.Now()
	f.mutex.Unlock()
	if data, err := json.Marshal(saved); err == nil {
		unflushed := f.disk
		unflushed.NoSync = true
		_ = unflushed.ReplaceFile(f.path(cacheFile), data)
	}
}

// readSignature reads a package's signature. Its text is served to anyone, so it refuses a file that is no signature or lies
// outside the folder.
func (f *Folder) readSignature(name string) (string, error) {
	if info, err := os.Stat(f.path(name)); err != nil || !info.Mode().IsRegular() {
		return "", errors.New("it is not a regular file")
	}
	file, err := os.OpenInRoot(f.dir, name)
	if err != nil {
		return "", err
	}
	defer file.Close()
	return signature.Read(file)
}
