package install

import (
	"time"

	"ext/internal/base/disk"
	"ext/internal/base/progress"
	"ext/internal/catalog"
	"ext/internal/extension"
	"ext/internal/fetch"
	"ext/internal/policy"
	"ext/internal/resolve"
)

// Environment is what the settings say of one extensions folder and its host. A command's planner and its session share it.
type Environment struct {
	Layout catalog.Layout
	Disk   disk.Disk
	Policy policy.Policy
	// Fetcher may be zero for a command that needs no packages.
	Fetcher fetch.Fetcher
	// Host is nil if the application's own folder is not known.
	Host     resolve.Host
	Kind     HostKind
	Loaders  []Loader
	Hooks    Hooks
	Reporter Reporter
	// Keep names the files that belong to the operator.
	Keep []extension.KeepRule
	// Command is the command line that the history gets, without secrets. If it is empty, the history is left as it is.
	Command string
	// Now names the folders of saved files. If it is zero, the clock does.
	Now time.Time

	// hostIsRemembered is set by ForFolder.
	hostIsRemembered bool
}

// Reporter is told what happens while a command runs.
type Reporter interface {
	Note(format string, args ...any)
	Warn(format string, args ...any)
	// Watch shows the progress of downloads until stop is called.
	Watch(meters []*progress.Meter) (stop func())
	// Begin announces that the change of an extension is about to be applied.
	Begin(id, name string)
}
