package archive

import (
	"context"
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"strconv"
)

// Reuse keeps unpacked files somewhere, so that unpacking the same package again need not read them from it.
type Reuse interface {
	// Restore is called once the folders exist. It puts the files that it can vouch for in place, and sets their SHA256 and Restored.
	// selection identifies the list of files, which for one package can differ with the target.
	Restore(ctx context.Context, selection string, files []ReusableFile) error
	// Save is called with the same files once all are in place, and the whole package has been found sound.
	Save(ctx context.Context, files []ReusableFile)
}

// ReusableFile is a file that Unpack must put in place.
type ReusableFile struct {
	Name       string
	Size       int64
	Executable bool
	SHA256     [sha256.Size]byte
	// Restored is set by Reuse.Restore. That must leave a file alone which is Present already.
	Restored, Present bool
}

// runWithReuse lets reuse restore the files that it has, unpacks the others from the archive, and then offers all of them to
// reuse for the next time.
func (u *unpacking) runWithReuse(ctx context.Context, workers *Workers, reuse Reuse) error {
	entries := make([]*Entry, 0, len(u.entries))
	files := make([]ReusableFile, 0, len(u.entries))
	selection := sha256.New()
	var record []byte
	for _, e := range u.entries {
		if !u.writes(e) {
			continue
		}
		entries = append(entries, e)
		files = append(files, ReusableFile{Name: e.Name, Size: e.size, Executable: e.executable, Present: e.inPlace})
		record = binary.AppendVarint(record[:0], e.at)
		record = append(append(record, e.Name...), 0)
		record = strconv.AppendBool(record, e.executable)
		selection.Write(record)
	}
	if err := reuse.Restore(ctx, hex.EncodeToString(selection.Sum(nil)), files); err != nil {
		return err
	}
	for i, e := range entries {
		if files[i].Restored {
			e.sha256, e.inPlace = files[i].SHA256, true
			u.checkedBefore = true
		}
	}
	if err := u.run(ctx, workers); err != nil {
		return err
	}
	for i, e := range entries {
		files[i].SHA256 = e.sha256
	}
	reuse.Save(ctx, files)
	return nil
}
