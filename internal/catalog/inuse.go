package catalog

import (
	"ext/internal/base/disk"
	"ext/internal/base/failure"
)

// InUseError says that an extension is in use, and what to do about it. cause is an error for which disk.IsInUse holds.
func InUseError(id string, cause error) error {
	return failure.Busy.Errorf("%s is in use: another program has opened %s", id, disk.PathInUse(cause)).
		WithHint("close the application that uses it, and run the command again")
}

// addLocked records an extension whose manifest another program has locked, with what its receipt and the state file tell.
// Without a receipt not even its id is known, so nothing can be said of the whole folder, and addLocked fails.
func (c *Catalog) addLocked(read manifestRead) error {
	receipt, _ := ReadReceipt(c.Layout.Installed(read.folder).Receipt) // the lock is the error to report
	if receipt == nil {
		return InUseError(read.folder, read.err)
	}
	entry := &Entry{Release: receipt.Release, Folder: read.folder, Parked: read.parked, InUse: InUseError(receipt.Release.ID, read.err)}
	entry.Disabled = c.State.Records[entry.ID].Disabled
	c.Entries = append(c.Entries, entry)
	c.Problems = append(c.Problems, Problem{c.Place(entry).Manifest(), "another program has locked it, so ext goes by what it installed there"})
	return nil
}
