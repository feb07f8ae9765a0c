package store

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"

	"ext/internal/base/failure"
	"ext/internal/extension"
	"ext/internal/platform"
	"ext/internal/policy"
)

// Request is an extension that an application asks for.
type Request struct {
	ID      string
	Version extension.Version
}

// ParseRequest reads ID@VERSION.
func ParseRequest(text string) (Request, error) {
	at := strings.LastIndexByte(text, '@')
	version, err := extension.ParseVersion(text[at+1:])
	if at <= 0 || err != nil {
		return Request{}, failure.Usage.Errorf("%q is not ID@VERSION", text).WithHint("name one version, as in Fabrikam.Ext@1.0.0; `ext store list` shows them")
	}
	return Request{text[:at], version}, nil
}

func (r Request) String() string { return r.ID + "@" + r.Version.String() }

// SpecAmong returns what to add for the request, given the published releases of its id: the version itself or, failing that, its later patches.
func (r Request) SpecAmong(releases []*extension.Release) string {
	spec := r.String()
	for _, release := range releases {
		switch {
		case release.Withdrawn:
		case release.Version.Compare(r.Version) == 0:
			return r.String()
		case isPatchOf(release.Version, r.Version):
			spec = fmt.Sprintf("%s@>=%s <%d.%d.0", r.ID, r.Version, r.Version.Major(), r.Version.Minor()+1)
		}
	}
	return spec
}

// Location is where one requested extension was found.
type Location struct {
	ID        string `json:"id"`
	Requested string `json:"requested"`
	Version   string `json:"version"`
	// Paths are the folders to probe, in order.
	Paths []string `json:"paths"`
	// LockFiles are the project.lock.json files of those folders.
	LockFiles []string `json:"lockFiles"`
}

// Result is the document of `ext store locate`.
type Result struct {
	Extensions []Location `json:"extensions"`
	// Libraries merges those of all lock files. The first store that has one describes it.
	Libraries map[string]json.RawMessage `json:"libraries"`
	// Assembly is set by FindAssembly.
	Assembly string   `json:"assembly,omitempty"`
	Warnings []string `json:"-"` // The UI writes them, with the command's other warnings.

	stores []folder
}

// MissingError lists the requests that no installed version meets.
type MissingError struct {
	Root     string
	Requests []Request
	// Unusable says why versions that are there do not count.
	Unusable []string
}

func (e *MissingError) Error() string {
	text := fmt.Sprintf("%s has no %s", e.Root, strings.Join(e.Specs(), " and no "))
	if len(e.Unusable) > 0 {
		text += " for this host: " + strings.Join(e.Unusable, "; ")
	}
	return text
}

// Specs returns the requests as ID@VERSION.
func (e *MissingError) Specs() []string {
	specs := make([]string, len(e.Requests))
	for i, request := range e.Requests {
		specs[i] = request.String()
	}
	return specs
}

// Locate finds the folders of each request. A version counts only if its build and its files suit the target.
// getenv expands the variables in redirects.
// If some are not installed, the error is NotFound and wraps a *MissingError.
func Locate(root string, requests []Request, target platform.Target, getenv func(string) string) (*Result, error) {
	result := &Result{Extensions: []Location{}, Libraries: map[string]json.RawMessage{}, Warnings: []string{}}
	missing := &MissingError{Root: root}
	ids, err := subfolders(root)
	if err != nil {
		return nil, err
	}
	spellings := map[string][]string{}
	for _, id := range ids {
		spellings[extension.FoldName(id)] = append(spellings[extension.FoldName(id)], id)
	}
	// Each id's folder is listed once, however many of its versions are asked for.
	listed := map[string][]Entry{}
	for _, request := range requests {
		if listed[request.ID] == nil {
			if listed[request.ID], err = versionsNamed(root, request.ID, spellings[extension.FoldName(request.ID)]); err != nil {
				return nil, err
			}
		}
		var unusable []string
		entry, err := choose(listed[request.ID], request, target, getenv, func(entry Entry) bool {
			isUsable, mismatch := Check(root, entry.Folder(), target)
			if !isUsable {
				unusable = append(unusable, mismatch.Error())
			}
			return isUsable
		})
		if err != nil {
			return nil, err
		}
		if entry == nil {
			missing.Requests, missing.Unusable = append(missing.Requests, request), append(missing.Unusable, unusable...)
		} else if err := result.add(request, entry, getenv); err != nil {
			return nil, err
		}
	}
	if len(missing.Requests) > 0 {
		return nil, failure.NotFound.Errorf("%w", missing).
			WithHint("run `ext store add %s --root %s`, or pass --install-missing", strings.Join(missing.Specs(), " "), quoted(root))
	}
	return result, nil
}

// quoted makes a path safe to paste from a hint into a shell.
func quoted(path string) string {
	if strings.ContainsAny(path, " ()&;'") {
		return `"` + path + `"`
	}
	return path
}

// add follows an entry's redirects, and records the stores that they lead to.
func (r *Result) add(request Request, entry *Entry, getenv func(string) string) error {
	w := newWalk(*entry, getenv)
	if err := w.visit(entry.Path); err != nil {
		return err
	}
	if len(w.stores) == 0 {
		w.warn("%s holds no files to load, and does not redirect to a folder that does", entry.Path)
	}
	r.Warnings = append(r.Warnings, w.warnings...)
	r.stores = append(r.stores, w.stores...)
	location := Location{entry.ID, request.Version.String(), entry.Version.String(), []string{}, []string{}}
	for _, store := range w.stores {
		location.Paths = append(location.Paths, store.path)
		if lockFile := store.file(lockFileName); lockFile != "" {
			location.LockFiles = append(location.LockFiles, lockFile)
			r.mergeLibraries(lockFile)
		}
	}
	r.Extensions = append(r.Extensions, location)
	return nil
}

// versionsNamed returns the versions of an id, given the folders that spell it in any case. Another case counts only if no
// version has the exact spelling.
func versionsNamed(root, id string, spellings []string) ([]Entry, error) {
	if slices.Contains(spellings, id) {
		if exact, err := versionsOf(root, []string{id}); len(exact) > 0 || err != nil {
			return exact, err
		}
	}
	return versionsOf(root, spellings)
}

// choose returns the highest usable patch at or above the request, or nil. The entries are the versions of its id.
func choose(entries []Entry, request Request, target platform.Target, getenv func(string) string, isUsable func(Entry) bool) (*Entry, error) {
	from, _ := slices.BinarySearchFunc(entries, request.Version, func(e Entry, asked extension.Version) int { return e.Version.Compare(asked) })
	to := from
	for to < len(entries) && entries[to].Version.Major() == request.Version.Major() && entries[to].Version.Minor() == request.Version.Minor() {
		to++
	}
	// Entries come oldest first, so the requested version's policy is read before any patch is looked at.
	var best *Entry
	for _, entry := range withoutOtherBuilds(entries[from:to], request.Version, target) {
		if entry.Version.Compare(request.Version) == 0 {
			asked, err := readFolder(entry.Path)
			if !entry.IsEmpty() && isUsable(entry) {
				best = &entry
			}
			if err != nil || !asked.policy.rollForward {
				return best, err
			}
		} else if isPatchOf(entry.Version, request.Version) && leadsToStore(entry, getenv) && isUsable(entry) {
			best = &entry
		}
	}
	return best, nil
}

// withoutOtherBuilds keeps one build of each version that has builds for certain hosts: the one whose label is asked for,
// or else the one for the newest host among those that fit.
func withoutOtherBuilds(entries []Entry, asked extension.Version, target platform.Target) []Entry {
	var kept []Entry
	for _, entry := range entries {
		// Only a folder with a label can be such a build, so the manifests of the others are not read.
		if entry.Version.Build() == "" || !entry.Release().IsHostBuild() {
			kept = append(kept, entry)
			continue
		}
		build := entry.Release()
		suits := policy.Policy{Target: target}.Fits(build)
		if asked.Build() != "" && asked.Compare(entry.Version) == 0 {
			suits = asked.Matches(entry.Version)
		}
		switch last := len(kept) - 1; {
		case !suits:
		case last < 0 || kept[last].Version.Compare(entry.Version) != 0:
			kept = append(kept, entry)
		case extension.CompareHosts(build, kept[last].Release()) > 0:
			kept[last] = entry
		}
	}
	return kept
}

// leadsToStore reports whether a version's folder holds libraries or redirects to a folder that does. Without this check, what
// is left of a deleted patch would hide the versions below it. A folder that cannot be read counts as a store, so that its
// error is reported.
func leadsToStore(entry Entry, getenv func(string) string) bool {
	w := newWalk(entry, getenv)
	err := w.visit(entry.Path)
	return err != nil || len(w.stores) > 0
}

func newWalk(entry Entry, getenv func(string) string) *walk {
	return &walk{id: entry.ID, getenv: getenv, seen: map[string]bool{}}
}

// isPatchOf reports whether patch is a later patch of the same minor version. It never moves an application from a release
// to a pre-release.
func isPatchOf(patch, asked extension.Version) bool {
	return patch.Major() == asked.Major() && patch.Minor() == asked.Minor() && patch.Compare(asked) > 0 &&
		(!patch.IsPreRelease() || asked.IsPreRelease())
}
