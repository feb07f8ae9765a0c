// Package format gives meaning to the entries of an archive: what a package says of itself, and which of its
// files are installed. It opens, validates and packs packages of every format.
//
// A format is told by a package's content, and by its name only where the content is ambiguous. A format may drop and
// rename entries, but never writes: package archive checks the names afterwards, so no format can weaken those checks.
// Validate and Pack read a package exactly as Open does, so what passes them can be installed.
//
// To add a format, implement Format in a package of its own and add it to formats.go.
// A new file suffix must also be known to extension.PackageSuffix.
package format

import (
	"context"

	"ext/internal/archive"
	"ext/internal/base/scratch"
	"ext/internal/extension"
	"ext/internal/format/contents"
	"ext/internal/format/nuget"
	"ext/internal/platform"
)

// Format is one kind of package. It may also be a Checker, a Corrector or a Packer.
type Format interface {
	// Suffix returns the suffix of the format's files, or "" if they are named after their container.
	Suffix() string
	// Match says whether a package is of this format, from the names in p.Listed. It changes nothing.
	Match(p *contents.Package) contents.Match
	// Read sets p.Manifest, and leaves in p.Listed the entries to install for p.Target, under the names to install them with.
	// It is one step because each can depend on the other.
	Read(ctx context.Context, p *contents.Package) error
}

// Checker is a format with rules of its own for validation.
type Checker interface {
	// Check records faults with p.Refuse. It sees every package, whatever its format, after the entries are checked.
	Check(ctx context.Context, p *contents.Package) error
}

// Corrector is a format whose packages can know more than a registry lists of them.
type Corrector interface {
	// Correct returns a copy of listed with what the package, which has been read, really needs.
	// It returns nil if the listing says all that matters to the solver.
	Correct(p *contents.Package, listed *extension.Release) *extension.Release
}

// Packer is a format whose packages are made from a main file that names the other files, and not from a whole folder.
type Packer interface {
	Format
	// IsSource reports whether a file of this name may be a main file.
	IsSource(name string) bool
	// FindSource returns the name of a folder's main file, or "".
	FindSource(root string) (string, error)
	// ListSource sets p.Manifest and adds the package's files from the folder root.
	ListSource(ctx context.Context, p *contents.Package, root, mainName string) error
}

// Options say how a package is read, and for what machine.
type Options struct {
	Limits archive.Limits
	// ZipEncoding is the code page of names that are not UTF-8: see archive.CheckEncoding.
	ZipEncoding string
	// Target is what the files are chosen for. The rules for file names of its OS apply.
	Target platform.Target
	// PackFor is the only platform that a package which is being packed runs on. If it is zero, the manifest decides.
	PackFor platform.Target
	// NameRules are further systems whose rules for file names apply, such as the one that writes the files.
	NameRules extension.Platforms
	// Contract names the assembly that the host brings for its extensions, which is never installed as a library.
	Contract string
	// Scratch takes the temporary files. It may be nil.
	Scratch *scratch.Space
	// Staging and Listings spare decompressing a tar again, and may be nil: see archive.Options.
	Staging  *archive.Staging
	Listings *archive.Listings
	// Warn may be nil.
	Warn func(message string)

	// part is set by OpenPart.
	part *nuget.Part
	// packedSize is set for a package that came within another: see archive.Options.
	packedSize int64
}
