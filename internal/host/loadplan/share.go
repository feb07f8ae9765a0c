package loadplan

import (
	"cmp"
	"fmt"
	"path/filepath"
	"strings"

	"ext/internal/base/disk"
	"ext/internal/base/glob"
)

// share is the winning copy of a shared library.
type share struct {
	file  *managedFile
	owner *candidate
	// sharers are the extensions that offered a copy.
	sharers map[*candidate]bool
	// named is set once a manifest matches the library itself. Until then it is shared only because via references it.
	named bool
	via   string
}

// offerShared offers the libraries that an extension's manifest shares, and all that they reference, as the shared copies.
func (ch *chooser) offerShared(c *candidate) {
	patterns := sharedPatterns(c.Manifest)
	if len(patterns) > 0 && ch.Libraries == Isolated {
		ch.warn("%s: its sharedAssemblies are ignored, because host.libraries is isolated", c.ID)
		return
	}
	budget := glob.PackageBudget()
	for _, pattern := range patterns {
		if err := budget.Add(pattern); err != nil {
			ch.warn("%s: the rest of its sharedAssemblies is ignored, because %v", c.ID, err)
			return
		}
		paths := matchLibraries(c.Path, pattern)
		if len(paths) == 0 {
			ch.warn("%s: no library matches %q of its sharedAssemblies", c.ID, pattern)
		}
		for _, path := range paths {
			file, native := ch.open(path)
			switch {
			case native:
				ch.warn("%s: %s is a native library, and cannot be shared", c.ID, filepath.Base(path))
			case file == nil:
			case ch.hostCopy(file.Name) != nil:
				ch.warn("%s: the host has %s, so it cannot be shared", c.ID, file.Name)
			default:
				ch.offer(c, file).named = true
			}
		}
	}
}

// offer proposes one file as the shared copy. The highest file version wins, and among equals the smallest extension id.
func (ch *chooser) offer(c *candidate, file *managedFile) *share {
	own := ch.assets[c]
	own.addManaged(file)
	s := ch.shared[key(file.Name)]
	if s == nil {
		s = &share{file: file, owner: c, sharers: map[*candidate]bool{}}
		ch.shared[key(file.Name)] = s
	}
	wins := cmp.Or(file.fileVersion.Compare(s.file.fileVersion), strings.Compare(s.owner.ID, c.ID)) > 0
	if wins {
		s.file, s.owner = file, c
	} else if s.sharers[c] {
		// This extension's references were followed before. Stopping here also ends a cycle of references.
		return s
	}
	s.sharers[c] = true
	for _, reference := range file.references {
		if ch.hostCopy(reference.Name) != nil {
			continue
		}
		if needed := ch.copyNear(file, reference.Name, own); needed != nil {
			shared := ch.offer(c, needed)
			shared.via = cmp.Or(shared.via, file.Name)
		}
	}
	return s
}

// copyNear finds what a shared library references: beside it, else among the extension's assets.
func (ch *chooser) copyNear(referrer *managedFile, name string, own *assets) *managedFile {
	listed := own.managed[key(name)]
	folder := filepath.Dir(referrer.path)
	if listed != nil && strings.HasPrefix(listed.path, folder+string(filepath.Separator)) {
		return listed
	}
	if path := disk.FindInAnyCase(folder, name+".dll"); path != "" {
		if file, _ := ch.open(path); file != nil {
			return file
		}
	}
	return listed
}

// reason says why an extension gets this copy. own is its own copy, or nil.
func (s *share) reason(c *candidate, own *managedFile) string {
	switch version := s.file.fileVersion; {
	case c == s.owner:
		return fmt.Sprintf("its file %s is the highest shared", version)
	case own == nil:
		return fmt.Sprintf("%s shares file %s", s.owner.ID, version)
	case !s.sharers[c]:
		return fmt.Sprintf("%s shares file %s; own is %s", s.owner.ID, version, own.fileVersion)
	case own.fileVersion == version:
		return fmt.Sprintf("%s's file %s ties, first by id", s.owner.ID, version)
	default:
		return fmt.Sprintf("%s's file %s beats own %s", s.owner.ID, version, own.fileVersion)
	}
}

// warnOfSharing reports the hazards of one library that an extension gets.
func (ch *chooser) warnOfSharing(c *candidate, file *managedFile, from Origin) {
	if from == FromExtension {
		for _, reference := range file.references {
			ch.warnOfPrivateUse(c, ch.shared[key(reference.Name)])
		}
	}
	s, own := ch.shared[key(file.Name)], ch.assets[c].managed[key(file.Name)]
	if s == nil || own == nil {
		return
	}
	if !s.sharers[c] {
		ch.warnOfPrivateUse(c, s)
	}
	// A new major version shows in the file version, the assembly version or both.
	brings, gets := own.fileVersion, file.fileVersion
	if brings.Major() == gets.Major() {
		brings, gets = own.Version, file.Version
	}
	if brings.Major() != gets.Major() {
		ch.warn("%s: sharing crosses a major version: it brings %s %s, but gets %s from %s", c.ID, file.Name, brings, gets, s.owner.ID)
	}
}

// warnOfPrivateUse warns if an extension's private code uses a library that is shared only because a shared library references
// it. The host then loads it a second time, and the two copies have different types.
func (ch *chooser) warnOfPrivateUse(c *candidate, s *share) {
	if s != nil && !s.named {
		ch.warn("%s: %s would load both shared (because %s references it) and private; name it in sharedAssemblies", c.ID, s.file.Name, s.via)
	}
}
