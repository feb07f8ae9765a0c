package lockfile

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"ext/internal/base/failure"
	"ext/internal/extension"
	"ext/internal/platform"
	"ext/internal/policy"
	"ext/internal/projectlist"
)

// OnEachPlatform returns the project once for each platform that its lock file must serve, with the items that go there.
// Those are the platform in use, the project's own, and any other that an item names.
func (p Project) OnEachPlatform() []Project {
	inUse := platform.Target{OS: p.Policy.Target.OS, Arch: p.Policy.Target.Arch}
	if inUse.OS == 0 || slices.ContainsFunc(p.Platforms, inUse.IsSamePlatform) {
		return p.on(p.Platforms)
	}
	return p.on(append(platform.List{inUse}, p.Platforms...))
}

// on returns the project on each of the platforms, and on those that only items name. The latter get only those items,
// so that one entry for Windows does not demand a Windows package of every other extension.
func (p Project) on(platforms platform.List) []Project {
	var projects []Project
	add := func(target platform.Target, items projectlist.Items) {
		project := p
		project.Items, project.Policy.Target.OS, project.Policy.Target.Arch = items, target.OS, target.Arch
		projects = append(projects, project)
	}
	for _, target := range platforms {
		add(target, p.Items.For(target))
	}
	for _, item := range p.Items {
		for _, target := range item.Platforms {
			if slices.ContainsFunc(platforms, platform.List{target}.Includes) {
				continue
			}
			if i := slices.IndexFunc(projects, func(other Project) bool { return other.Policy.Target.IsSamePlatform(target) }); i >= 0 {
				projects[i].Items = append(projects[i].Items, item)
			} else {
				add(target, projectlist.Items{item})
			}
		}
	}
	return projects
}

// CheckPlatforms fails unless the lock file has all that each platform of OnEachPlatform needs.
func (p Project) CheckPlatforms(f *File) error { return checkServes(f, p.OnEachPlatform()) }

// MissingPlatforms returns, by id, a platform of OnEachPlatform that needs a locked extension and has no package of it.
// The file may be nil or out of date.
func (p Project) MissingPlatforms(f *File) map[string]platform.Target {
	missing := map[string]platform.Target{}
	for _, project := range p.OnEachPlatform() {
		for _, release := range project.ForThisMachine(f) {
			if target := project.Policy.Target; !slices.ContainsFunc(f.Entry(release.ID).Packages, target.Runs) {
				missing[release.ID] = target
			}
		}
	}
	return missing
}

// checkServes fails if the file lacks a package that one of the projects needs on its platform.
func checkServes(f *File, projects []Project) error {
	for _, project := range projects {
		target := project.Policy.Target
		project.FolderHost = extension.Version{}
		project.Policy = policy.Policy{Target: platform.Target{OS: target.OS, Arch: target.Arch, Host: target.Host}}
		if _, _, err := project.Select(f); err != nil {
			return err
		}
	}
	return nil
}

// PackageFor returns the one among the packages of a version that the policy's target gets.
// If none fits, the error continues a sentence that starts with the release's name.
func PackageFor(packages []*extension.Release, rules policy.Policy) (*extension.Release, error) {
	if i := slices.IndexFunc(packages, rules.Fits); i >= 0 {
		return packages[i], nil
	}
	if i := slices.IndexFunc(packages, rules.Target.Runs); i >= 0 {
		return packages[i], rules.Misfit(packages[i])
	}
	var supported []string
	for _, release := range packages {
		if text := platform.Supported(release.Platforms, release.Arch); !slices.Contains(supported, text) {
			supported = append(supported, text)
		}
	}
	return packages[0], noPackageError{supported, rules.Target}
}

// noPackageError says that none of the packages of a version is for the target's platform.
type noPackageError struct {
	supported []string
	target    platform.Target
}

func (e noPackageError) Error() string {
	return fmt.Sprintf("supports %s, not %s", strings.Join(e.supported, " and "), e.target)
}

func isNoPackage(err error) bool {
	_, is := errors.AsType[noPackageError](err)
	return is
}

// lockedMisfit returns the error for a locked release that the target cannot use.
func (p Project) lockedMisfit(release *extension.Release, reason error) error {
	err := fmt.Errorf("the locked %s %w", release, reason)
	if !isNoPackage(reason) {
		return err
	}
	return failure.Unresolvable.Errorf("%w", err).WithHint("list %s under `platforms:` in the settings and run `ext lock`, which locks a package "+
		"that was published since, or another version; if an entry is not meant for it, write it as {spec: ID, platforms: [...]}", p.Policy.Target)
}

// WithNewPlatforms returns the entry with those of a registry's packages of its version that serve a further platform.
// Every machine that the entry serves already keeps its package.
func (e Entry) WithNewPlatforms(listed []*extension.Release) Entry {
	locked := e.Packages
	for _, release := range listed {
		// A package counts against those of its own build. A build for another host is new only if its platform is.
		rivals := slices.DeleteFunc(slices.Clone(locked), func(other *extension.Release) bool { return !other.IsSameBuild(release) })
		if len(rivals) == 0 {
			rivals = locked
		}
		if platform.ServesMore(release, rivals) {
			added := *release
			added.Source = locked[0].Source // An entry has one source.
			e.Packages = withPackage(e.Packages, &added)
		}
	}
	return e
}

// withPackage returns the packages of a version with one more. A machine gets the first that fits, so the new one goes to
// its sorted place only if that takes no machine away from another package.
func withPackage(packages []*extension.Release, added *extension.Release) []*extension.Release {
	place := len(packages)
	for place > 0 && extension.NewestFirst(added, packages[place-1]) < 0 && !platform.Overlap(added, packages[place-1]) {
		place--
	}
	return slices.Insert(slices.Clone(packages), place, added)
}
