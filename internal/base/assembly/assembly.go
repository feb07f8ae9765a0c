// Package assembly reads the metadata of .NET assemblies. Numbers such as II.22 in its comments are sections of ECMA-335.
//
// It runs no code, checks every offset, bounds the memory that a file can make it use, and reads only the parts that are
// asked for. After the first failed read every read yields zeros, and every exported method returns that first error.
//
// The layers are the file (file.go), its PE container (image.go), the heaps and tables inside that (metadata.go, tables.go,
// schema.go), and the types, methods, attributes and resources that the tables describe. A row's columns are read by their
// position in schema.
package assembly

import (
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
)

var (
	// ErrNotAssembly marks a file that does not claim to be an assembly: a native library, a bare module, or no PE file at all.
	ErrNotAssembly = errors.New("not a .NET assembly")
	// ErrDamaged marks a file that is cut short or contradicts itself.
	ErrDamaged = errors.New("damaged assembly")
)

// Version is the four numbers of an assembly version or a file version.
type Version [4]uint16

// Compare orders versions part by part.
func (v Version) Compare(other Version) int { return slices.Compare(v[:], other[:]) }

// Major returns the first part.
func (v Version) Major() uint16 { return v[0] }

// Minor returns the second part.
func (v Version) Minor() uint16 { return v[1] }

func (v Version) String() string { return fmt.Sprintf("%d.%d.%d.%d", v[0], v[1], v[2], v[3]) }

// Identity names an assembly. Culture is "" for all but satellites.
type Identity struct {
	Name    string
	Version Version
	Culture string
}

// Assembly is an open assembly. It is not safe for concurrent use.
// Its errors read well after the file's name and a colon.
type Assembly struct {
	Identity

	file   *file
	closer io.Closer
	image  image
	metadata

	// These are caches, filled on first use.
	types       []*Type
	typesByName map[string]*Type
	typeNames   map[token]TypeName
	ownedRows   map[table]map[token][]uint32
}

// Open reads the headers and the identity of the assembly at path. Close it after use.
func Open(path string) (*Assembly, error) {
	// Opening a pipe would wait forever.
	info, err := os.Stat(path)
	if err != nil {
		return nil, err
	}
	if !info.Mode().IsRegular() {
		return nil, ErrNotAssembly
	}
	source, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	a, err := Read(source, info.Size())
	if err != nil {
		source.Close()
		return nil, err
	}
	a.closer = source
	return a, nil
}

// Read reads the headers and the identity of an assembly from any source, such as memory. The source must stay readable while
// the assembly is used.
func Read(source io.ReaderAt, size int64) (*Assembly, error) {
	a := &Assembly{file: newFile(source, size), typeNames: map[token]TypeName{}, ownedRows: map[table]map[token][]uint32{}}
	a.image = readImage(a.file)
	if a.file.err == nil {
		a.readMetadata()
	}
	if a.rows[assemblyTable] == 0 {
		a.file.fail(ErrNotAssembly)
	}
	a.Identity = a.identity(a.row(assemblyTable, 1), 1, 7)
	if a.Name == "" {
		a.file.damaged("it has no name")
	}
	return checked(a, a)
}

// Close releases the file. Names and other values that were already returned stay valid, but their methods can read no more.
func (a *Assembly) Close() {
	if a.closer != nil {
		a.closer.Close()
	}
}

// References returns the assemblies that this one was compiled against.
func (a *Assembly) References() ([]Identity, error) {
	var references []Identity
	for _, row := range a.all(assemblyRefTable) {
		references = append(references, a.identity(row, 0, 6))
	}
	return checked(a, references)
}

// identity reads a row of the Assembly or the AssemblyRef table, which have the same columns at different positions.
func (a *Assembly) identity(r row, versionColumn, nameColumn int) Identity {
	id := Identity{Name: a.name(r[nameColumn]), Culture: a.name(r[nameColumn+1])}
	for i := range id.Version {
		id.Version[i] = uint16(r[versionColumn+i])
	}
	return id
}

// checked returns value, or the file's first error if any read has failed. Exported methods end with it, so that the code
// before it need not check each read.
func checked[T any](a *Assembly, value T) (T, error) {
	if a.file.err != nil {
		var zero T
		return zero, a.file.err
	}
	return value, nil
}
