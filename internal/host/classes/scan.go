// Package classes finds the extension classes in assemblies and validates them as Verso's host does.
//
// An extension class has the marker attribute and implements the extension interface, both from the contract assembly. No
// code is run, so an id, a name or a version is known only if its getter returns a literal. An unknown value is never a
// fault.
package classes

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"ext/internal/base/assembly"
	"ext/internal/base/disk"
	"ext/internal/base/failure"
	"ext/internal/extension"
)

// VersoContract is the contract assembly unless another is set.
const VersoContract = "Verso.Abstractions"

// Settings are host.dir, host.contract, host.marker and host.interface. Each may be empty.
type Settings struct {
	HostDir   string
	Contract  string
	Marker    string
	Interface string
}

// Extension is a class that a host would discover. A value that the class computes is nil.
type Extension struct {
	// Assembly is the DLL's absolute path.
	Assembly     string   `json:"assembly"`
	Class        string   `json:"class"`
	ID           *string  `json:"id"`
	Name         *string  `json:"name"`
	Version      *string  `json:"version"`
	Capabilities []string `json:"capabilities"`
	Faults       []Fault  `json:"faults"`
}

// Problem is a DLL that could not be read, or a library that was built for a contract which the host does not serve.
type Problem struct {
	Path    string `json:"path"`
	Message string `json:"message"`
}

// Result is what a scan found, in the order of the files and of the classes within them.
type Result struct {
	Extensions []Extension `json:"extensions"`
	Problems   []Problem   `json:"problems"`
	Warnings   []string    `json:"-"` // The UI writes them, with the command's other warnings.
}

// Scanner examines assemblies for one host. It is safe for concurrent use.
type Scanner struct {
	settings Settings
	// contractPath is "" if the host has no contract.
	contractPath    string
	contractVersion assembly.Version
}

// New returns a scanner for a host. It fills in the defaults of the settings, and reads the version of the host's contract.
func New(settings Settings) (*Scanner, error) {
	settings.Contract = cmp.Or(settings.Contract, VersoContract)
	if IsDLL(settings.Contract) {
		settings.Contract = assembly.Stem(settings.Contract)
	}
	settings.Marker = simpleName(cmp.Or(settings.Marker, "VersoExtensionAttribute"))
	settings.Interface = simpleName(cmp.Or(settings.Interface, "IExtension"))
	s := &Scanner{settings: settings}
	if settings.HostDir == "" {
		return s, nil
	}
	err := CheckHostDir(settings.HostDir)
	if err != nil {
		return nil, err
	}
	if s.settings.HostDir, err = filepath.Abs(settings.HostDir); err != nil {
		return nil, err
	}
	files, err := DLLs(s.settings.HostDir)
	if err != nil {
		return nil, fmt.Errorf("cannot read the host's folder: %w", err)
	}
	if i := slices.IndexFunc(files, func(file string) bool { return s.isContract(assembly.Stem(file)) }); i >= 0 {
		return s, s.readContract(files[i])
	}
	return s, nil
}

// CheckHostDir refuses a host's folder that is set but is not there.
func CheckHostDir(dir string) error {
	if dir == "" || disk.IsFolder(dir) {
		return nil
	}
	return failure.Usage.Errorf("the host's folder %s does not exist", dir).WithHint("set --host-dir or host.dir to the folder that holds the application")
}

// readContract records the version of the host's contract. A host without one is no error: versions are then not checked.
func (s *Scanner) readContract(path string) error {
	contract, err := assembly.Open(path)
	if errors.Is(err, assembly.ErrNotAssembly) {
		return nil
	} else if err != nil {
		return failure.Integrity.Errorf("cannot read the host's contract %s: %w", path, err).WithHint("repair the application, or check --host-dir")
	}
	defer contract.Close()
	s.contractPath, s.contractVersion = path, contract.Version
	return nil
}

// Settings returns the settings with their defaults, and HostDir absolute.
func (s *Scanner) Settings() Settings { return s.settings }

// HostHasContract reports whether contract versions can be checked.
func (s *Scanner) HostHasContract() bool { return s.contractPath != "" }

// Scan examines DLLs, and the top-level DLLs of folders. Of several classes with one id, the first keeps it.
func (s *Scanner) Scan(paths ...string) (*Result, error) {
	result, err := s.Discover(paths...)
	if err == nil {
		markDuplicates(result.Extensions)
	}
	return result, err
}

// Discover finds the extension classes in DLLs and in the top-level DLLs of folders. It does not report repeated ids: that is
// left to a caller that knows which classes will load.
func (s *Scanner) Discover(paths ...string) (*Result, error) {
	var files []string
	for _, path := range paths {
		found, err := filesAt(path)
		if err != nil {
			return nil, err
		}
		files = append(files, found...)
	}
	result := &Result{Extensions: []Extension{}, Problems: []Problem{}, Warnings: []string{}}
	seen := map[string]bool{}
	for _, file := range files {
		if seen[file] || s.skips(file) {
			continue
		}
		seen[file] = true
		if err := s.examine(file, result); err != nil && !errors.Is(err, assembly.ErrNotAssembly) {
			result.Problems = append(result.Problems, Problem{file, err.Error()})
		}
	}
	return result, nil
}

// skips reports whether a DLL is one that hosts do not scan: a test assembly, a resource assembly or the contract itself.
func (s *Scanner) skips(file string) bool {
	stem := strings.ToLower(assembly.Stem(file))
	return strings.HasSuffix(stem, ".tests") || strings.HasSuffix(stem, ".resources") || strings.EqualFold(stem, s.settings.Contract)
}

// filesAt returns the absolute paths of the DLLs that an argument stands for.
func filesAt(path string) ([]string, error) {
	absolute, err := filepath.Abs(path)
	if err != nil {
		return nil, err
	}
	info, err := os.Stat(absolute)
	switch {
	case disk.IsAbsent(err):
		return nil, failure.NotFound.Errorf("%s does not exist", path).WithHint("name a DLL, or a folder that holds DLLs")
	case err != nil:
		return nil, err
	case info.IsDir():
		return DLLs(absolute)
	case extension.PackageSuffix(path) != "":
		return nil, failure.Usage.Errorf("%s is a package, not a DLL or a folder", path).
			WithHint("`ext validate` with --host-dir checks the classes in a package")
	}
	return []string{absolute}, nil
}

// DLLs returns the paths of a folder's top-level DLLs, sorted by name.
func DLLs(folder string) ([]string, error) {
	entries, err := os.ReadDir(folder)
	entries = slices.DeleteFunc(entries, func(e fs.DirEntry) bool { return e.IsDir() || !IsDLL(e.Name()) })
	paths := make([]string, len(entries))
	for i, entry := range entries {
		paths[i] = filepath.Join(folder, entry.Name())
	}
	return paths, err
}

// IsDLL reports whether a file's name ends in .dll, in any case.
func IsDLL(path string) bool { return strings.EqualFold(filepath.Ext(path), ".dll") }

// simpleName drops the namespace and the enclosing types from a type's name.
func simpleName(name string) string { return name[strings.LastIndexAny(name, ".+")+1:] }
