package catalog

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"sync"

	"ext/internal/base/disk"
	"ext/internal/base/failure"
	"ext/internal/base/textfile"
	"ext/internal/extension"
)

// Entry is an installed extension.
type Entry struct {
	*extension.Release
	// Folder is relative to the extensions folder.
	Folder string
	// Damage is set if the manifest cannot be read. The metadata is then the receipt's, or only the folder's name.
	Damage Damage
	// Foreign marks a folder that the host's own installer made: see Recognizer. It has no manifest,
	// so the state file records whether it is disabled.
	Foreign bool
	// Parked marks a disabled extension whose files lie below Layout.ParkedDir, where no host finds them.
	Parked bool
	// InUse is set if another program has locked the manifest. The metadata is then the receipt's, and a command on the
	// extension fails with this error.
	InUse error
}

// Damage says how much is known of an extension whose manifest cannot be read.
type Damage int

// The degrees of damage.
const (
	Undamaged Damage = iota
	KnownByReceipt
	KnownByFolder
)

// Problem describes a file that could not be read completely, or that conflicts with another.
type Problem struct {
	Path    string `json:"path"`
	Message string `json:"message"`
}

// Catalog is a snapshot of what is installed in an extensions folder.
type Catalog struct {
	Layout Layout
	// Entries are sorted by id.
	Entries []*Entry
	// Damaged are the extensions whose manifest cannot be read.
	Damaged []*Entry
	// Shadowed are the folders that ext ignores because one of Entries has the same id.
	Shadowed []*Entry
	// Leftovers are the folders of extensions that another program has uninstalled.
	Leftovers []*Entry
	Problems  []Problem
	State     State
	// StateErr is set if the state file exists but cannot be read. A command must then change nothing, or pins would be lost.
	StateErr error

	// byName finds Entries and Damaged by a name that is not an exact id. It is built on first use.
	byName     extension.NameIndex[*Entry]
	buildIndex sync.Once
}

// Read lists the installed extensions and reads ext's state file. A folder that does not exist gives an empty catalog.
func Read(layout Layout) (*Catalog, error) {
	c := &Catalog{Layout: layout}
	var reading sync.WaitGroup
	reading.Go(func() { c.State, c.StateErr = readState(layout.StatePath()) })
	folders, err := listFolders(layout.CatalogDir)
	if layout.SeparateCatalog() {
		folders = layout.withFolders(layout.withReceipts(folders))
	}
	reads := make([]manifestRead, len(folders))
	for i, folder := range folders {
		reads[i].folder = folder
	}
	reads = c.addParked(reads)
	layout.readManifests(reads)
	reading.Wait()
	if err != nil {
		return nil, err
	}
	if errors.Is(c.StateErr, errNewerFormat) {
		return nil, c.StateErr
	}
	if c.StateErr != nil {
		c.Problems = append(c.Problems, Problem{layout.StatePath(), c.StateErr.Error()})
	}
	for _, read := range reads {
		if !disk.IsInUse(read.err) {
			c.add(read)
		} else if err := c.addLocked(read); err != nil {
			return nil, err
		}
	}
	for _, entry := range slices.Concat(c.Entries, c.Damaged, c.Leftovers) {
		entry.Disabled = entry.Disabled || entry.Parked
	}
	c.dropDuplicates()
	return c, nil
}

// listFolders returns the names in dir that may be extensions. It includes links, since a developer may link a folder.
func listFolders(dir string) ([]string, error) {
	entries, err := os.ReadDir(dir)
	if info, statErr := os.Stat(dir); statErr == nil && !info.IsDir() {
		return nil, failure.Usage.Errorf("%s is a file, not a folder of extensions", dir).WithHint("name the folder with --dir")
	}
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	var folders []string
	for _, entry := range entries {
		if !IsReserved(entry.Name()) && !entry.Type().IsRegular() {
			folders = append(folders, entry.Name())
		}
	}
	return folders, nil
}

// IsReserved reports whether a name in the extensions folder cannot be an extension, because
// it is hidden or belongs to the file system.
func IsReserved(name string) bool {
	return strings.HasPrefix(name, ".") || slices.Contains([]string{"lost+found", "$RECYCLE.BIN", "System Volume Information"}, name)
}

// withReceipts adds the folders that have a receipt to a list of folders, so that an extension is noticed even if its
// manifest has gone from a separate catalog folder.
func (l Layout) withReceipts(folders []string) []string {
	entries, _ := os.ReadDir(l.receipts()) // there may be none
	for _, entry := range entries {
		if folder, ok := strings.CutSuffix(entry.Name(), ".json"); ok {
			folders = append(folders, folder)
		}
	}
	slices.Sort(folders)
	return slices.Compact(folders)
}

// manifestRead is a folder that may be an extension, and then what reading its manifest gave.
type manifestRead struct {
	folder   string
	parked   bool
	manifest *extension.Manifest
	err      error
}

// readManifests reads the manifest of each folder. It works in parallel, because there may be thousands.
func (l Layout) readManifests(reads []manifestRead) {
	const perWorker = 64
	workers := min(runtime.GOMAXPROCS(0), len(reads)/perWorker+1)
	var group sync.WaitGroup
	for worker := range workers {
		group.Go(func() {
			buffer := make([]byte, 0, 16<<10)
			for i := worker; i < len(reads); i += workers {
				read := &reads[i]
				read.manifest, read.err = readManifest(buffer, l.manifestPath(read.folder, read.parked))
			}
		})
	}
	group.Wait()
}

// manifestPath returns the path of a folder's manifest. It avoids filepath.Join, which is slow
// for thousands of paths because it cleans each.
func (l Layout) manifestPath(folder string, parked bool) string {
	if parked {
		return l.PlaceOf(folder, parked).Manifest()
	}
	const separator = string(filepath.Separator)
	return strings.TrimSuffix(l.CatalogDir, separator) + separator + folder + separator + extension.ManifestFile
}

func readManifest(buffer []byte, path string) (*extension.Manifest, error) {
	data, err := disk.ReadInto(buffer, path, textfile.MaxSize)
	if err != nil {
		return nil, err
	}
	return extension.ParseManifest(data)
}

// add records one folder in the catalog, as an installed extension or as a damaged one.
func (c *Catalog) add(read manifestRead) {
	if read.err != nil {
		c.addDamaged(read)
		return
	}
	if c.deletedByHand(read) {
		return
	}
	parent := c.Layout.Dir
	if read.parked {
		parent = c.Layout.ParkedDir()
	}
	Localize(&read.manifest.Release, parent, read.folder)
	read.manifest.Complete(read.folder, extension.Version{})
	c.Entries = append(c.Entries, &Entry{Release: &read.manifest.Release, Folder: read.folder, Parked: read.parked})
	for _, flaw := range read.manifest.Flaws {
		c.Problems = append(c.Problems, Problem{c.Layout.manifestPath(read.folder, read.parked), flaw.Error()})
	}
}

// deletedByHand reports whether someone has deleted the files that ext installed, and left their manifest in a separate
// catalog folder. Such an extension is not installed.
func (c *Catalog) deletedByHand(read manifestRead) bool {
	if !c.Layout.SeparateCatalog() {
		return false
	}
	place := c.Layout.PlaceOf(read.folder, read.parked)
	if present, err := disk.Exists(place.Files); present || err != nil {
		return false
	}
	return disk.Found(place.Receipt)
}

// addDamaged handles a folder whose manifest cannot be read. If the manifest is absent, the folder may be another
// installer's, a linked folder, the leftover of an uninstall, or no extension at all. Otherwise it is recorded as damaged,
// with what its receipt or its name tells.
func (c *Catalog) addDamaged(read manifestRead) {
	folder, cause := read.folder, read.err
	known := &Entry{Release: namedAfter(folder), Folder: folder, Damage: KnownByFolder, Parked: read.parked}
	receipt, _ := ReadReceipt(c.Layout.Installed(folder).Receipt) // the folder's name will do without it
	if receipt != nil {
		known.Release, known.Damage = receipt.Release, KnownByReceipt
	}
	if disk.IsAbsent(cause) {
		if receipt == nil {
			if !c.addForeign(known) {
				c.addLeftoverWithoutReceipt(known)
			}
			return
		}
		if !read.parked && c.addLinkedWithoutManifest(folder, receipt) {
			return
		}
		if IsAbsentOrEmpty(c.Path(known)) {
			return // not an extension
		}
		if c.Layout.wasUninstalled(folder) {
			c.Leftovers = append(c.Leftovers, known)
			return
		}
		cause = errors.New("the file is missing")
	}
	known.Disabled = c.State.Records[known.ID].Disabled
	c.Damaged = append(c.Damaged, known)
	c.Problems = append(c.Problems, Problem{c.Place(known).Manifest(), disk.Cause(cause).Error()})
}

// namedAfter returns a placeholder release for an extension of which only the folder's name is known.
func namedAfter(folder string) *extension.Release {
	release := &extension.Release{Platforms: extension.AllPlatforms}
	release.Complete(folder, extension.Version{})
	return release
}

// IsAbsentOrEmpty reports whether path does not exist or is an empty folder, so that replacing it loses nothing.
func IsAbsentOrEmpty(path string) bool {
	info, err := os.Lstat(path)
	if err != nil || !info.IsDir() {
		return disk.IsAbsent(err)
	}
	entries, err := os.ReadDir(path)
	return err == nil && len(entries) == 0
}

// dropDuplicates sorts the entries and keeps one for each id, preferring the folder that is named after the extension. It
// moves the others to Shadowed, and reports each as a problem.
func (c *Catalog) dropDuplicates() {
	misnamed := func(e *Entry) int {
		if e.Folder == e.Name {
			return 0
		}
		return 1
	}
	slices.SortStableFunc(c.Entries, func(a, b *Entry) int {
		return cmp.Or(strings.Compare(a.ID, b.ID), compareCopies(a, b), misnamed(a)-misnamed(b))
	})
	kept := c.Entries[:0]
	for _, entry := range c.Entries {
		if last := len(kept) - 1; last >= 0 && kept[last].ID == entry.ID {
			message := fmt.Sprintf("%s is also installed in %s, and ext uses that copy", entry.ID, kept[last].Folder)
			path := c.Place(entry).Manifest()
			if entry.Foreign {
				path = c.Path(entry)
			}
			c.Problems, c.Shadowed = append(c.Problems, Problem{path, message}), append(c.Shadowed, entry)
		} else {
			kept = append(kept, entry)
		}
	}
	c.Entries = kept
}
