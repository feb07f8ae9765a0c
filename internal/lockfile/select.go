package lockfile

import (
	"errors"
	"fmt"
	"slices"
	"sync"

	"ext/internal/base/failure"
	"ext/internal/deps"
	"ext/internal/extension"
	"ext/internal/platform"
	"ext/internal/policy"
	"ext/internal/projectlist"
)

// Project is what a lock file is made from and checked against.
type Project struct {
	// Path is the lock file's.
	Path  string
	Items projectlist.Items
	// Platforms are those that the file must serve besides the policy's.
	Platforms platform.List
	// Policy judges the locked releases. Its platform is the one in use.
	Policy policy.Policy
	// FolderHost is the host version that Select goes by if Policy has none. It never makes a file out of date.
	FolderHost extension.Version
	// Provided reports whether the host itself meets a dependency. It is nil if the host's folder is not known.
	Provided func(extension.Requirement) (bool, error)
	// AllowNoFramework lets a file pass that was locked before the host's framework was known.
	AllowNoFramework bool
}

// CheckFresh fails if the lock file, which may be nil, is not one that the project could have resolved to.
func (p Project) CheckFresh(f *File) error {
	if f == nil {
		return failure.Unresolvable.Errorf("%s does not exist", p.Path).WithHint("run `ext lock`, and commit the file")
	}
	if reason := p.staleness(f); reason != nil {
		return p.OutOfDate(reason)
	}
	return nil
}

// OutOfDate returns the error for a lock file that must be resolved anew.
func (p Project) OutOfDate(reason error) error {
	return failure.Unresolvable.Errorf("%s is out of date: %w", p.Path, reason).WithHint("run `ext lock`, and commit the file")
}

// staleness returns why the project could not have resolved to this file, or nil.
func (p Project) staleness(f *File) error {
	p.Items = p.Items.WithPackages(f.PackageAt)
	specs, locked := sortedSpecs(p.Items), slices.Sorted(slices.Values(f.Specs))
	for _, spec := range specs {
		if _, found := slices.BinarySearch(locked, spec); !found {
			return fmt.Errorf("the settings ask for %s, which was not listed when it was written", spec)
		}
	}
	for _, spec := range f.Specs {
		if _, found := slices.BinarySearch(specs, spec); !found {
			return fmt.Errorf("the settings no longer ask for %s", spec)
		}
	}
	for _, release := range f.Packages() {
		if err := p.Policy.Check(policy.Listed(release), policy.Server).Refusal(release); err != nil {
			return fmt.Errorf("the locked %w", err)
		}
	}
	if err := p.checkFramework(f); err != nil {
		return err
	}
	host := policy.Policy{Target: platform.Target{Host: p.Policy.Target.Host}}
	_, _, err := p.closure(f, p.Items.Specs(), func(packages []*extension.Release) (*extension.Release, error) {
		merged := Merged(buildFor(host, packages), host)
		return merged, host.Misfit(merged)
	})
	if err != nil {
		return err
	}
	if f.hasUnneeded(p.Items.Specs()) {
		return errors.New("it lists an extension that nothing needs")
	}
	// Only the platforms that the settings name count here. One machine that the file does not serve must not move the
	// versions of all the others by a mere sync.
	return checkServes(f, p.on(p.Platforms))
}

// Select returns the target's release of each extension that is needed there, and the ids that the specs name.
func (p Project) Select(f *File) (releases []*extension.Release, roots []string, err error) {
	if p.Policy.Target.Host.IsZero() && !p.FolderHost.IsZero() {
		p.Policy.Target.Host = p.FolderHost
		if releases, roots, err = p.Select(f); err != nil && !isNoPackage(err) {
			err = failure.KindOf(err).Errorf("%w", err).WithHint("`ext lock` does not go by the host version that the folder remembers; " +
				"set host.version in the project's settings, or pass --host-version, and run `ext lock`")
		}
		return releases, roots, err
	}
	return p.closure(f, p.Items.For(p.Policy.Target).WithPackages(f.PackageAt).Specs(), func(packages []*extension.Release) (*extension.Release, error) {
		return PackageFor(packages, p.Policy)
	})
}

// closure follows the specs through the locked extensions, each of which choose reduces to one release.
// Beside a release that does not fit, choose returns the reason.
func (p Project) closure(f *File, specs []extension.Requirement, choose func([]*extension.Release) (*extension.Release, error)) (needed []*extension.Release, roots []string, err error) {
	graph, chosen := deps.NewGraph(f.Releases()), map[string]*extension.Release{}
	queue := slices.Clone(specs)
	for i := 0; i < len(queue); i++ {
		requirement, isRoot := queue[i], i < len(specs)
		release := graph.Find(requirement.ID)
		var misfit error
		if release != nil && chosen[release.ID] != nil {
			release = chosen[release.ID]
		} else if release != nil {
			release, misfit = choose(f.Entry(release.ID).admittedBy(requirement.Range))
		}
		switch {
		case release == nil && !isRoot && p.builtIn(requirement):
			continue
		case release == nil || !requirement.Range.Admits(release):
			return nil, nil, failure.Unresolvable.Errorf("it has nothing that satisfies %s", requirement)
		case isRoot:
			roots = append(roots, release.ID)
		}
		if chosen[release.ID] != nil {
			continue
		}
		if misfit != nil {
			return nil, nil, p.lockedMisfit(release, misfit)
		}
		chosen[release.ID], needed, queue = release, append(needed, release), append(queue, release.Requires...)
	}
	return needed, roots, nil
}

// admittedBy returns the packages in a range, which can name one build. If there is none it returns them all.
func (e Entry) admittedBy(versions extension.Range) []*extension.Release {
	admitted := slices.DeleteFunc(slices.Clone(e.Packages), func(release *extension.Release) bool { return !versions.Admits(release) })
	if len(admitted) == 0 {
		return e.Packages
	}
	return admitted
}

// builtIn reports whether the host meets a dependency that was not locked. A machine that cannot look at the host takes
// that on trust for an add-in, since add-ins usually depend on a part of their host.
func (p Project) builtIn(requirement extension.Requirement) bool {
	if p.Provided == nil {
		return requirement.Range.IsCompat()
	}
	provided, _ := p.Provided(requirement) // one in the wrong version is not provided
	return provided
}

// Enabled returns, by id, which of the selected releases the target's items want enabled or disabled.
// It leaves out those that each machine decides on.
func (p Project) Enabled(selected []*extension.Release) map[string]bool {
	enabled := map[string]bool{}
	graph := sync.OnceValue(func() *deps.Graph { return deps.NewGraph(selected) })
	for _, item := range p.Items.WithPackages(func(url string) *extension.Release { return packageAt(selected, url) }) {
		if item.Enabled != nil && item.IsFor(p.Policy.Target) && graph().Find(item.ID) != nil {
			enabled[graph().Find(item.ID).ID] = *item.Enabled
		}
	}
	return enabled
}
