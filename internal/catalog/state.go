package catalog

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"

	"ext/internal/base/disk"
	"ext/internal/base/failure"
	"ext/internal/base/jsondoc"
	"ext/internal/base/textfile"
	"ext/internal/extension"
)

const stateFormat = 1

var errNewerFormat = errors.New("was written by a newer ext")

// State is the content of state.json: pins, backups and whatever else ext knows beyond the manifests. It cannot be stored in
// the manifests, because GeneralUpdate drops unknown keys from them.
type State struct {
	Format int `json:"format"`
	// HostVersion is the version of the host that the folder was last changed for, or "" if no command has been given one.
	HostVersion string `json:"hostVersion,omitempty"`
	// AutoUpdate is the policy of extensions without one of their own.
	AutoUpdate Policy            `json:"autoUpdate,omitempty"`
	Records    map[string]Record `json:"extensions,omitempty"`
	// BuiltIns says, by id, whether the operator enabled or disabled one of the host's own extensions.
	BuiltIns map[string]bool   `json:"builtIns,omitempty"`
	Backups  map[string]Backup `json:"backups,omitempty"`
	// Last lists what the most recent transaction that changed a version did.
	Last []Move `json:"last,omitempty"`
	// RolledBack lists, by id, the versions that a rollback has taken out. `update --auto` passes over them.
	RolledBack map[string][]string `json:"rolledBack,omitempty"`
	// Projects lists the ids that each project uses, by the path of its settings file. Only a folder that projects share has it.
	Projects map[string][]string `json:"projects,omitempty"`
}

// Policy says whether `update --auto` moves an extension.
type Policy string

// The policies.
const (
	PolicyDefault Policy = ""
	PolicyOn      Policy = "on"
	PolicyOff     Policy = "off"
)

// Record holds what the state file says about one extension. An extension that ext did not install has the zero Record.
type Record struct {
	// Dependency marks an extension that nobody asked for by name.
	Dependency bool `json:"dependency,omitempty"`
	Pinned     bool `json:"pinned,omitempty"`
	// ByProject marks an extension that a project installed into a shared folder, and that nobody has installed by hand since.
	ByProject bool `json:"byProject,omitempty"`
	// Disabled is used only while the manifest is damaged or absent. Otherwise the manifest's Status decides.
	Disabled   bool   `json:"disabled,omitempty"`
	AutoUpdate Policy `json:"autoUpdate,omitempty"`
}

// Backup describes an extension's previous version.
type Backup struct {
	// Slot is the backup's name in the backup folder. Folder is the name that the extension's folder had when it was installed.
	Slot   string `json:"slot"`
	Folder string `json:"folder"`
	// Data is the name of its private folder, where that was not Folder.
	Data   string `json:"data,omitempty"`
	Record Record `json:"record,omitzero"`
	// KeptData is set while the private folder that an uninstall left in place is still this extension's.
	KeptData bool `json:"keptData,omitempty"`
	// Parked is set if it was parked, and so was disabled whatever its manifest says.
	Parked bool `json:"parked,omitempty"`
	// Incomplete is set if files were missing already when it was backed up.
	Incomplete bool `json:"incomplete,omitempty"`
}

// DataName returns the name that the extension's private data folder had when it was installed.
func (b Backup) DataName() string { return cmp.Or(b.Data, b.Folder) }

// Move records how a transaction changed one extension's version, so that a rollback can undo it. An empty version means
// that the extension was not installed.
type Move struct {
	ID   string `json:"id"`
	From string `json:"from,omitempty"`
	To   string `json:"to,omitempty"`
	// Displaced is the backup slot of the unknown files that were in the extension's way.
	Displaced string `json:"displaced,omitempty"`
	// FoundData marks a first install that took over the private data which an earlier uninstall had kept.
	FoundData bool `json:"foundData,omitempty"`
	// Link is the folder that the transaction linked. Its version may have been edited since, or be the one that it replaced.
	Link string `json:"link,omitempty"`
	// OtherLibraries marks a reinstall that brought other libraries, so that From and To are equal although something changed.
	OtherLibraries bool `json:"otherLibraries,omitempty"`
}

// Host returns HostVersion. It is zero if there is none that can be read.
func (s State) Host() extension.Version {
	version, _ := extension.ParseVersion(s.HostVersion)
	return version
}

// AutoUpdates reports whether `update --auto` may update an extension. Its own policy decides if it has one, and otherwise
// the global policy, which is off by default.
func (s State) AutoUpdates(id string) bool {
	if own := s.Records[id].AutoUpdate; own != PolicyDefault {
		return own == PolicyOn
	}
	return s.AutoUpdate == PolicyOn
}

// Edit changes one extension's record, and removes it if it becomes empty. Call it only on a state that Clone returned.
func (s State) Edit(id string, change func(*Record)) {
	record := s.Records[id]
	change(&record)
	if record == (Record{}) {
		delete(s.Records, id)
	} else {
		s.Records[id] = record
	}
}

// Clone returns a copy that can be changed.
func (s State) Clone() State {
	s.Format = stateFormat
	s.Records, s.BuiltIns, s.Backups, s.Last = cloneMap(s.Records), cloneMap(s.BuiltIns), cloneMap(s.Backups), slices.Clone(s.Last)
	s.RolledBack, s.Projects = cloneMap(s.RolledBack), cloneMap(s.Projects)
	return s
}

func cloneMap[V any](source map[string]V) map[string]V {
	if source == nil {
		return map[string]V{}
	}
	return maps.Clone(source)
}

// Equal reports whether both states say the same.
func (s State) Equal(other State) bool {
	return s.HostVersion == other.HostVersion && s.AutoUpdate == other.AutoUpdate &&
		maps.Equal(s.Records, other.Records) && maps.Equal(s.BuiltIns, other.BuiltIns) &&
		maps.Equal(s.Backups, other.Backups) && slices.Equal(s.Last, other.Last) && maps.EqualFunc(s.RolledBack, other.RolledBack, slices.Equal) &&
		maps.EqualFunc(s.Projects, other.Projects, slices.Equal)
}

// ReadState reads only the folder's state file, which need not exist.
func (l Layout) ReadState() (State, error) { return readState(l.StatePath()) }

func readState(path string) (State, error) {
	var state State
	data, err := textfile.ReadRecord(path)
	if err == nil {
		err = decodeVersioned(path, data, stateFormat, &state, &state.Format)
	}
	if err == nil || disk.IsAbsent(err) {
		return state, nil
	}
	if errors.Is(err, errNewerFormat) || disk.IsInUse(err) {
		return State{}, err
	}
	return State{}, failure.Failed.Errorf("the state file cannot be read: %w", err).
		WithHint("restore %s, or delete it to lose only pins, auto-update policies and what `rollback` would undo", path)
}

// decodeVersioned decodes a state file or a receipt into document. format must point to the document's format field. It
// returns errNewerFormat if that number is above known, even if the rest of the file cannot be decoded.
func decodeVersioned[T any](path string, data []byte, known int, document *T, format *int) (err error) {
	if data, err = textfile.Decode(data); err == nil {
		// A value of the wrong type does not stop the decoding, so the format is known even then.
		err = jsondoc.Unmarshal(data, document)
	}
	if *format > known {
		return failure.Failed.Errorf("%s %w (format %d; this one knows %d)", path, errNewerFormat, *format, known).
			WithHint("upgrade ext")
	}
	if err != nil {
		return fmt.Errorf("%s is damaged: %w", path, err)
	}
	return nil
}
