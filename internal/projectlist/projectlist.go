// Package projectlist describes the `extensions:` list of a settings file, and reads it from YAML.
// The settings read the list once, and a command reads it again when it holds the folder's lock. Both do so here.
package projectlist

import (
	"slices"
	"strings"

	"ext/internal/extension"
	"ext/internal/platform"
)

// Key is the list's key in a settings file. The others are the keys of an item that is written as a mapping.
const (
	Key          = "extensions"
	SpecKey      = "spec"
	PlatformsKey = "platforms"
	EnabledKey   = "enabled"
)

// Item is one entry of the list: a spec, the URL of a package, or a mapping such as {spec: tray@^1, platforms: [windows], enabled: false}.
type Item struct {
	extension.Requirement
	// URL is set for a package that is in no registry. Until WithPackages has told its id, the Requirement has the URL for one.
	URL string
	// Platforms are those that get the extension. If there are none, every platform does.
	Platforms platform.List
	// Enabled is nil if each machine decides for itself.
	Enabled *bool
}

// IsFor reports whether a machine of the target's platform gets the extension. A target without a system stands for any.
func (i Item) IsFor(target platform.Target) bool {
	return len(i.Platforms) == 0 || target.OS == 0 || i.Platforms.Includes(target)
}

// contradicts reports whether, on some platform, one of two items enables an extension and the other disables it.
func (i Item) contradicts(other Item) bool {
	if i.Enabled == nil || other.Enabled == nil || *i.Enabled == *other.Enabled || !strings.EqualFold(i.ID, other.ID) {
		return false
	}
	return len(i.Platforms) == 0 || slices.ContainsFunc(i.Platforms, other.IsFor) || slices.ContainsFunc(other.Platforms, i.IsFor)
}

// Items are the entries of a list, in the file's order.
type Items []Item

// For returns the items that a machine of the target's platform gets.
func (items Items) For(target platform.Target) Items {
	return slices.DeleteFunc(slices.Clone(items), func(item Item) bool { return !item.IsFor(target) })
}

// Specs returns the spec of each item.
func (items Items) Specs() []extension.Requirement {
	specs := make([]extension.Requirement, len(items))
	for i, item := range items {
		specs[i] = item.Requirement
	}
	return specs
}
