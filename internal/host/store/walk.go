package store

import (
	"fmt"
	"path/filepath"
	"strings"

	"ext/internal/base/disk"
	"ext/internal/base/failure"
)

// walk follows the redirects of one extension, depth first.
type walk struct {
	id     string
	getenv func(string) string
	// seen holds paths with their links resolved, so that no spelling hides a cycle.
	seen     map[string]bool
	stores   []folder
	warnings []string
}

func (w *walk) warn(format string, args ...any) {
	w.warnings = append(w.warnings, fmt.Sprintf(format, args...))
}

// visit records a folder if it is a store, before or after the folders that it redirects to, as its policy says.
func (w *walk) visit(path string) error {
	resolved, err := disk.ResolveLinks(path)
	if err != nil || w.seen[resolved] {
		return err
	}
	w.seen[resolved] = true
	f, err := readFolder(path)
	if err != nil {
		return err
	}
	if f.isStore() && f.policy.localFirst {
		w.stores = append(w.stores, f)
	}
	for _, name := range []string{"extpaths.json", "extpath.json", w.id + ".extpaths.json"} {
		if file := f.file(name); file != "" {
			if err := w.follow(file); err != nil {
				return err
			}
		}
	}
	if f.isStore() && !f.policy.localFirst {
		w.stores = append(w.stores, f)
	}
	return nil
}

// follow visits the targets of one extpaths.json. A target that is not there is only a warning, since it may be for another
// system.
func (w *walk) follow(file string) error {
	redirects, err := readRedirects(file)
	if err != nil {
		return failure.Integrity.Errorf("%s: %w", file, err).WithHint(`correct the file; it looks like {"paths": {"/opt/store": {"pathType": "absolute"}}}`)
	}
	for _, r := range redirects {
		expanded := expand(r.path, w.getenv)
		target := filepath.Clean(strings.ReplaceAll(expanded, `\`, "/"))
		if !filepath.IsAbs(target) && !r.absolute {
			target = filepath.Join(filepath.Dir(file), target)
		}
		switch {
		case !filepath.IsAbs(target):
			w.warn("%s redirects to %s, which is not an absolute path on this system", file, expanded)
		case !disk.IsFolder(target):
			w.warn("%s redirects to %s, but there is no such folder", file, target)
		default:
			if err := w.visit(target); err != nil {
				return err
			}
		}
	}
	return nil
}
