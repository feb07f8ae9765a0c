package disk

import (
	"bytes"
	"errors"
	"io"
	"os"
)

// Duplicate copies a file or a link, with its mode, its time and, where allowed, its owner.
// Unlike a clone, the copy stays as it is when the original is edited.
func (d Disk) Duplicate(from, to string) error {
	info, err := os.Lstat(from)
	if err != nil {
		return err
	}
	if !info.Mode().IsRegular() {
		return d.Clone(from, to)
	}
	if err := d.copyFile(from, to); err != nil {
		return err
	}
	return copyMetadata(from, info, to)
}

// MkdirLike makes a folder with the mode and, where allowed, the owner of the folder at model,
// so that files which are copied into it are as private as they were. Its owner can always write to it.
func (d Disk) MkdirLike(model, path string) error {
	info, err := os.Stat(model)
	if err != nil {
		return err
	}
	if err := d.MkdirAll(path); err != nil {
		return err
	}
	copyOwner(info, path)
	copyACLs(model, info, path)
	return os.Chmod(path, info.Mode()|0o700)
}

// SameContent reports whether two paths are files with the same bytes, or links with the same target. It reports false if
// either cannot be read.
func SameContent(a, b string) bool {
	infoB, err := os.Lstat(b)
	if err != nil {
		return false
	}
	infoA, err := os.Lstat(a)
	if err != nil || infoA.Mode().Type() != infoB.Mode().Type() {
		return false
	}
	// This comes before the sizes, which differ if the file grew between the two looks at it.
	if os.SameFile(infoA, infoB) {
		return !infoA.IsDir()
	}
	if isLink(a, infoA) {
		targetA, errA := os.Readlink(a)
		targetB, errB := os.Readlink(b)
		return errA == nil && errB == nil && targetA == targetB
	}
	if !infoA.Mode().IsRegular() || infoA.Size() != infoB.Size() {
		return false
	}
	return sameBytes(a, b)
}

// sameBytes compares two files piece by piece, so that their size does not matter to memory.
func sameBytes(a, b string) bool {
	fileA, err := os.Open(a)
	if err != nil {
		return false
	}
	defer fileA.Close()
	fileB, err := os.Open(b)
	if err != nil {
		return false
	}
	defer fileB.Close()
	buffer := buffers.Get().(*[bufferSize]byte)
	defer buffers.Put(buffer)
	halfA, halfB := buffer[:bufferSize/2], buffer[bufferSize/2:]
	for {
		countA, errA := io.ReadFull(fileA, halfA)
		countB, errB := io.ReadFull(fileB, halfB)
		if !bytes.Equal(halfA[:countA], halfB[:countB]) {
			return false
		}
		if errA != nil || errB != nil {
			return isEnd(errA) && isEnd(errB)
		}
	}
}

func isEnd(err error) bool { return errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) }
