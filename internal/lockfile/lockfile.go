// Package lockfile reads and writes ext.lock, tells whether it is up to date, and selects from it what one machine should have.
// Package resolve chooses the versions that go into it.
package lockfile

import (
	"bytes"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"time"

	"ext/internal/base/conflict"
	"ext/internal/base/disk"
	"ext/internal/base/failure"
	"ext/internal/base/jsondoc"
	"ext/internal/base/redact"
	"ext/internal/base/textfile"
	"ext/internal/extension"
	"ext/internal/projectlist"
	"ext/internal/remote/source"
)

const (
	// FileName is the lock file's name, beside the settings file.
	FileName = "ext.lock"
	format   = 1
	// extendedFormat is that of a file with private libraries, or with several builds of one version. An ext that knows
	// neither must refuse it as too new, since it would leave out the libraries and take the builds for damage.
	// Every other file keeps the first format.
	extendedFormat = 2
	// addressFormat is that of a file with a package that the project lists by its URL. An older ext would look for it in a registry.
	addressFormat = 3
)

// ErrDamaged marks a lock file that is there but cannot be trusted.
var ErrDamaged = errors.New("cannot be used")

// File is a lock file.
type File struct {
	Format int `json:"format"`
	// Specs are those that it was resolved from, sorted.
	Specs      []string `json:"specs"`
	Extensions []Entry  `json:"extensions"`

	path   string
	stored []byte
	// position holds the index of each id in Extensions.
	position map[string]int
	// conflicts are the differences between the sides of a merge, and sideLibraries are the libraries of both.
	conflicts     []Conflict
	sideLibraries []*extension.Release
}

// Entry is one locked extension.
type Entry struct {
	ID      string `json:"id"`
	Version string `json:"version"`
	// Source is a URL, or a folder below the lock file's. It is empty for any other folder, whose path would differ between machines.
	Source string `json:"source"`
	// Inner is the package's name within the file at its URL, if that is an archive which merely wraps the package.
	Inner string `json:"inner,omitempty"`
	// Packages are the version's releases, one for each platform and build. With several builds, Version has no build label.
	Packages []*extension.Release `json:"packages"`
	// Framework and Libraries are the stored form of the packages' private libraries.
	Framework string    `json:"framework,omitempty"`
	Libraries []Library `json:"libraries,omitempty"`
}

// Read returns nil if there is no lock file.
func Read(path string) (*File, error) {
	data, err := textfile.ReadRecord(path)
	if disk.IsAbsent(err) {
		return nil, nil
	}
	f := &File{path: path, stored: data}
	switch {
	case err == nil:
		err = f.decode(data)
	case errors.Is(err, textfile.ErrTooLarge):
		err = disk.Cause(err)
	default:
		return nil, err
	}
	if err != nil {
		return nil, unusable(path, err)
	}
	return f, nil
}

// tooNewError is the format number of a file that a newer ext has written.
type tooNewError int

func (e tooNewError) Error() string {
	return fmt.Sprintf("was written by a newer ext (format %d; this one knows %d)", int(e), addressFormat)
}

// unusable returns the error for a file that cannot be decoded.
func unusable(path string, cause error) error {
	if tooNew, ok := errors.AsType[tooNewError](cause); ok {
		return failure.Unresolvable.Errorf("%s %w", path, tooNew).WithHint("upgrade ext")
	}
	hint := "restore it from version control, or create it again with `ext lock --upgrade`"
	if errors.Is(cause, ErrConflict) {
		hint = "run `ext lock`, which keeps the changes of both sides, and commit the file"
	}
	return failure.Unresolvable.Errorf("%s %w: %w", path, ErrDamaged, cause).WithHint("%s", hint)
}

func (f *File) decode(data []byte) error {
	data, err := textfile.Decode(data)
	if err != nil {
		return err
	}
	if line := conflict.FirstLine(data); line > 0 {
		return fmt.Errorf("%w at line %d", ErrConflict, line)
	}
	if err := f.unmarshal(data); err != nil {
		return err
	}
	f.position = make(map[string]int, len(f.Extensions))
	for i, entry := range f.Extensions {
		if _, seen := f.position[entry.ID]; seen {
			return fmt.Errorf("it lists %s twice", entry.ID)
		}
		f.position[entry.ID] = i
		if err := f.readEntry(entry); err != nil {
			return err
		}
	}
	return nil
}

// unmarshal fills the file's exported fields from JSON of a format that it knows.
func (f *File) unmarshal(text []byte) error {
	doc, err := jsondoc.ParseObject(text)
	if err != nil {
		return err
	}
	switch number := int(jsondoc.Field(doc, "format").Int()); {
	case number > addressFormat:
		return tooNewError(number)
	case number < format:
		return errors.New("it has no known format number")
	}
	err = jsondoc.Unmarshal([]byte(doc.Raw), f)
	f.readAddresses()
	return err
}

// readEntry checks an entry that was unmarshaled, and gives its packages their source and their libraries.
func (f *File) readEntry(entry Entry) error {
	if err := entry.check(); err != nil {
		return err
	}
	for _, release := range entry.Packages {
		release.Source = f.locate(entry.Source)
	}
	return f.readLibraries(entry)
}

// owns reports whether a release, which may be nil, has the entry's id and version.
func (e Entry) owns(release *extension.Release) bool {
	return release != nil && release.ID == e.ID && (release.Version.String() == e.Version || release.Version.WithoutBuild().String() == e.Version)
}

func (e Entry) check() error {
	if len(e.Packages) == 0 {
		return fmt.Errorf("it has no package for %s", e.ID)
	}
	for _, release := range e.Packages {
		switch {
		case !e.owns(release):
			return fmt.Errorf("the packages of %s are not those of its version %s", e.ID, e.Version)
		case !extension.ValidHash(release.Hash):
			return fmt.Errorf("%s has no valid hash", release)
		}
	}
	return nil
}

func (f *File) locate(registry string) string {
	if registry == "" || source.IsAddress(registry) {
		return registry
	}
	return filepath.Join(filepath.Dir(f.path), filepath.FromSlash(registry))
}

func (f *File) portable(registry string) string {
	if source.IsAddress(registry) {
		return redact.URL(registry)
	}
	below, _ := disk.Below(filepath.Dir(f.path), registry)
	return below
}

// Write replaces the file atomically, unless it says the same already. It reports whether it did.
func (f *File) Write() (changed bool, err error) {
	stored, _ := textfile.ReadRecord(f.path) // One that cannot be read is replaced.
	data, changed, err := f.Encode(stored)
	if err != nil || !changed {
		return false, err
	}
	return true, disk.WriteUserFile(f.path, data)
}

// Encode returns the bytes that replace stored, which is the lock file on disk or nil. They keep its line ends and its
// encoding, so that a checkout on Windows shows only the lines that differ. changed is false if stored says the same already.
func (f *File) Encode(stored []byte) (data []byte, changed bool, err error) {
	if unhashed := f.Unhashed(); len(unhashed) > 0 {
		return nil, false, fmt.Errorf("%s cannot be locked without a hash", unhashed[0])
	}
	if data, err = f.marshal(); err != nil {
		return nil, false, err
	}
	if previous := (&File{path: f.path}); previous.decode(stored) == nil {
		if same, err := previous.marshal(); err == nil && bytes.Equal(same, data) {
			return stored, false, nil
		}
	}
	text, err := textfile.Decode(stored)
	if err != nil {
		return data, true, nil
	}
	data, err = textfile.EncodeLike(stored, bytes.ReplaceAll(data, []byte("\n"), []byte(textfile.LineEnd(text))))
	return data, true, err
}

// Stored returns the bytes that the file was read from. It is nil for a file that is nil or was not read.
func (f *File) Stored() []byte {
	if f == nil {
		return nil
	}
	return f.stored
}

func (f *File) marshal() ([]byte, error) {
	stored := *f
	stored.Extensions = make([]Entry, len(f.Extensions))
	for i, entry := range f.Extensions {
		entry.Packages, entry.Inner = slices.Clone(entry.Packages), innerName(entry.Packages)
		for j, release := range entry.Packages {
			public := *release
			// An index takes the upload time from the file, so two copies of one registry differ in it.
			public.DownloadURL, public.UploadTime = redact.URL(release.DownloadURL), time.Time{}
			entry.Packages[j] = &public
		}
		stored.Extensions[i] = entry
	}
	stored.storeLibraries()
	stored.Format = format
	if slices.ContainsFunc(stored.Specs, projectlist.IsURL) {
		stored.Format = addressFormat
	} else if slices.ContainsFunc(stored.Extensions, Entry.needsExtendedFormat) {
		stored.Format = extendedFormat
	}
	return jsondoc.Marshal(stored)
}

func (e Entry) needsExtendedFormat() bool {
	return len(e.Libraries) > 0 || len(ByBuild(e.Packages)) > 1
}

// Entry returns the locked extension with this id, or nil. The file may be nil.
func (f *File) Entry(id string) *Entry {
	if f == nil {
		return nil
	}
	if i, found := f.position[id]; found {
		return &f.Extensions[i]
	}
	return nil
}

// Releases returns one release of each locked extension. The file may be nil.
func (f *File) Releases() []*extension.Release {
	if f == nil {
		return nil
	}
	releases := make([]*extension.Release, len(f.Extensions))
	for i, entry := range f.Extensions {
		releases[i] = entry.Packages[0]
	}
	return releases
}

// Find returns the ids of the locked extensions that typed names stand for. The file may be nil.
func (f *File) Find(names []string) ([]string, error) {
	ids, byName := make([]string, len(names)), extension.IndexReleases(f.Releases())
	for i, name := range names {
		var err error
		if ids[i], err = extension.MatchID(name, byName.Named(name)); err != nil {
			return nil, err
		}
		if ids[i] == "" {
			return nil, failure.NotFound.Errorf("%s is not in %s", name, FileName).WithHint("add it to `extensions:`, and run `ext lock`")
		}
	}
	return ids, nil
}

func sortedSpecs(items projectlist.Items) []string {
	texts := make([]string, len(items))
	for i, item := range items {
		texts[i] = item.String()
	}
	slices.Sort(texts)
	return slices.Compact(texts)
}
