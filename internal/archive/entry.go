package archive

import (
	"context"
	"errors"
	"io"
	"io/fs"
	"strconv"
	"strings"

	"ext/internal/base/failure"
)

// Kind is the type of an entry.
type Kind uint8

// The kinds of entries.
const (
	KindFile Kind = iota
	KindFolder
	KindLink
	// KindSpecial is a device, a pipe or a socket.
	KindSpecial
)

// Entry is a file, folder or link of an archive.
type Entry struct {
	// Stored is the name in the archive, which messages give. Name is where it is unpacked.
	// A Name that holds new text from the archive must be set with SetName.
	Stored, Name string
	link         string
	size         int64
	// at orders the entries within their source and finds their content. Hard links share it.
	at         int64
	zip        zipData
	Kind       Kind
	executable bool
	// Unreadable marks an entry that is already refused for how it is stored.
	Unreadable bool
	// appleDouble is set if the content starts as such a file does.
	appleDouble bool
	// content is set where it is at hand without reading the source.
	content []byte
	sha256  [32]byte
	// modified and changed are the mtime and ctime of the file once it is unpacked.
	modified, changed int64
	// staged is set for a file of a tar that was written while it was listed.
	staged *stagedFile
	// inPlace is set if MoveStaged or a Reuse has put the entry into the folder that is unpacked to.
	inPlace bool
}

// Size returns the number of bytes that a file has once it is unpacked.
func (e *Entry) Size() int64 { return e.size }

// source holds the content of entries: a zip, a tar or a folder.
type source interface {
	// read visits entries, which are in ascending order of at, perhaps several at a time.
	read(ctx context.Context, entries []*Entry, workers *Workers, visit visitor) error
}

// visitor consumes one entry's content. It may use buffer until it returns.
type visitor func(e *Entry, content io.Reader, buffer []byte) error

func kindOfMode(mode fs.FileMode) Kind {
	switch {
	case mode.IsDir():
		return KindFolder
	case mode.IsRegular():
		return KindFile
	case mode&fs.ModeSymlink != 0:
		return KindLink
	}
	return KindSpecial
}

const (
	hintPublisher = "the publisher must correct the package"
	hintDamaged   = "fetch the package again; if that does not help, the publisher must rebuild it"
)

// refusal makes a fault of one entry. The reason continues a sentence that starts with its name.
func refusal(name, reason string) *failure.Error {
	return failure.Integrity.Errorf("entry %s %s", Quote(name), reason).WithHint(hintPublisher)
}

// damaged blames a failure to read on the package, unless the disk or a cancellation caused it.
func damaged(subject string, err error) error {
	_, fromDisk := errors.AsType[*fs.PathError](err)
	_, classified := errors.AsType[*failure.Error](err)
	switch {
	case fromDisk, classified, errors.Is(err, context.Canceled), errors.Is(err, context.DeadlineExceeded):
		return err
	case errors.Is(err, io.ErrUnexpectedEOF), errors.Is(err, io.EOF):
		return failure.Integrity.Errorf("%s is truncated", subject).WithHint(hintDamaged)
	}
	return failure.Integrity.Errorf("%s is damaged: %w", subject, err).WithHint(hintDamaged)
}

func (e *Entry) damaged(err error) error { return damaged("entry "+Quote(e.Stored), err) }

// Quote puts a file's name in quotes for a message, and shortens a very long one. Backslashes are not doubled, so that the name
// can be searched for.
func Quote(name string) string {
	const longest = 300
	if len(name) > longest {
		name = strings.ToValidUTF8(name[:longest], "") + "..."
	}
	return strings.ReplaceAll(strconv.Quote(name), `\\`, `\`)
}
