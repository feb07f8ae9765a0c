package archive

import (
	"cmp"
	"fmt"
	"math"
	"runtime"

	"ext/internal/base/failure"
	"ext/internal/base/quantity"
	"ext/internal/extension"
)

const (
	// expansionFloor is the unpacked size up to which any ratio is allowed: small files of zeros pack very well.
	expansionFloor = 1 << 30
	defaultEntries = 500_000
	// nameBytesPerEntry is the average that a full package may spend on names, which are all held in memory.
	nameBytesPerEntry = 256
)

// Limits bound what a package may cost. A zero field means the default.
type Limits struct {
	PackageSize, UnpackedSize int64
	Entries, Expansion        int
}

// DefaultLimits returns the limits that apply without settings.
func DefaultLimits() Limits {
	return Limits{PackageSize: 8 << 30, UnpackedSize: 32 << 30, Entries: defaultEntries, Expansion: 200}
}

// Options say how an archive is read, and for what machine.
type Options struct {
	Limits Limits
	// PackedSize, if set, is the size of the archive that held this one. Expansion counts from it, so that nesting gains nothing.
	PackedSize int64
	// ZipEncoding is the code page of names that are not marked as UTF-8: see CheckEncoding.
	ZipEncoding string
	// Target is the systems whose rules for file names apply.
	Target extension.Platforms
	// Reserved is the name, in any case, of a file at the top that the caller writes itself.
	// An entry of that name must be a file. It is verified, but not unpacked.
	Reserved string
	// Preload may be nil. It picks the files of a tar that will be read with ReadEntry. They are kept
	// in memory while the tar is listed, which spares decompressing it once more.
	Preload func(name string) bool
	// Staging may be nil. With it a tar is decompressed only once for an install: see MoveStaged.
	Staging *Staging
	// Listings may be nil. It remembers what each tar holds, for callers that only read metadata and would otherwise decompress
	// the same tar again. All who share it must have the same Limits and ZipEncoding, and no Warn, Fault or Staging.
	Listings *Listings
	// ZipSuffixes are the other suffixes that a zip may have, for the hint about a file that is no archive.
	ZipSuffixes []string
	// Warn gets each warning. It may be nil.
	Warn func(message string)
	// Fault, if set, gets every fault, and reading goes on where it can. Otherwise Err returns the first one.
	Fault func(fault error)
}

func (o Options) withDefaults() Options {
	defaults := DefaultLimits()
	o.Limits = Limits{
		PackageSize:  cmp.Or(o.Limits.PackageSize, defaults.PackageSize),
		UnpackedSize: cmp.Or(o.Limits.UnpackedSize, defaults.UnpackedSize),
		Entries:      cmp.Or(o.Limits.Entries, defaults.Entries),
		Expansion:    cmp.Or(o.Limits.Expansion, defaults.Expansion),
	}
	if o.Warn == nil {
		o.Warn = func(string) {}
	}
	return o
}

// NameRules returns the systems whose rules for file names apply. On Windows that always includes Windows,
// because the files are written there, and a name such as "NUL" is a device.
func (a *Archive) NameRules() extension.Platforms {
	if runtime.GOOS == "windows" {
		return a.options.Target | extension.Windows
	}
	return a.options.Target
}

func (l Limits) checkPackage(size int64) error {
	if size > l.PackageSize {
		return overLimit("limits.package_size", "its size of %s passes the limit of %s", quantity.Limit(size), quantity.Limit(l.PackageSize))
	}
	return nil
}

func (l Limits) checkEntries(count uint64) error {
	if count > uint64(l.Entries) {
		return overLimit("limits.entries", "it has more entries than the limit of %d", l.Entries)
	}
	return nil
}

// checkExpansion fails if the unpacked size is too many times the packed size. A folder has the packed size 0, and always
// passes.
func (l Limits) checkExpansion(unpacked, packed int64) error {
	if packed > 0 && unpacked > expansionFloor && (unpacked-1)/packed >= int64(l.Expansion) {
		return overLimit("limits.expansion", "it expands from %s to %s or more, past the limit of %d times",
			quantity.Limit(packed), quantity.Limit(unpacked), l.Expansion)
	}
	return nil
}

// tally adds up what a package costs while it is being listed.
type tally struct {
	limits                      Limits
	packed, unpacked, nameBytes int64
	entries                     uint64
}

func (t *tally) addEntry(nameBytes int) error {
	t.entries++
	return cmp.Or(t.limits.checkEntries(t.entries), t.addName(int64(nameBytes)))
}

// addName counts the bytes of a name, and fails if all names together take too much memory. The limit on entries alone does not
// bound that.
func (t *tally) addName(length int64) error {
	t.nameBytes += length
	if t.nameBytes/nameBytesPerEntry > int64(max(t.limits.Entries, defaultEntries)) {
		return overLimit("limits.entries", "the names of its entries take %s, which passes the limit", quantity.Limit(t.nameBytes))
	}
	return nil
}

// addContent adds a declared size. The sum stops at the largest int64, so that huge sizes cannot wrap around to a small one.
func (t *tally) addContent(name string, size int64) error {
	t.unpacked += min(size, math.MaxInt64-t.unpacked)
	if t.unpacked > t.limits.UnpackedSize {
		return overLimit("limits.unpacked_size", "with entry %s its unpacked size passes the limit of %s",
			Quote(name), quantity.Limit(t.limits.UnpackedSize))
	}
	if err := t.limits.checkExpansion(t.unpacked, t.packed); err != nil {
		return fmt.Errorf("with entry %s %w", Quote(name), err)
	}
	return nil
}

// overLimit returns a refusal whose hint names the setting, key, that raises the limit.
func overLimit(key, format string, args ...any) error {
	return failure.Integrity.Errorf(format, args...).WithHint("if you trust the package, raise %s in ext.yaml", key)
}
