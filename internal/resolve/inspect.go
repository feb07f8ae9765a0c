package resolve

import (
	"context"
	"sync"

	"ext/internal/base/failure"
	"ext/internal/base/progress"
	"ext/internal/catalog"
	"ext/internal/extension"
)

// An Inspector reads the packages whose listings may say too little. It must be safe for concurrent use.
type Inspector interface {
	// Assume returns what the solver should take a release to be while its package is unread, which is usually the release
	// itself, and whether the package has to be read. It must be quick, and must return its own results unchanged.
	Assume(listed *extension.Release) (assumed *extension.Release, mustRead bool)
	// Inspect gets the package of an assumed release and reads it. It reports the download to the meter.
	Inspect(ctx context.Context, assumed *extension.Release, origin catalog.Origin, meter *progress.Meter) Inspection
}

// Inspection is what a package has shown.
type Inspection struct {
	// Release is the release as it really is. It is nil if nothing was learnt.
	Release *extension.Release
	// Warnings and Err count only if the release ends up in a solution. Err may come with a Release, which then helps the
	// solver to avoid it.
	Warnings []string
	Err      error
}

// inspections runs the inspectors, once for each release, and shows the solver what they have found.
type inspections struct {
	options Options
	ctx     context.Context
	cancel  context.CancelFunc
	running sync.WaitGroup

	mutex sync.Mutex
	jobs  map[releaseKey]*job
	// learnt holds the jobs whose results the solver may see. Only inspect adds to it, between two runs of the solver,
	// so that a solution never depends on how fast a download was.
	learnt map[releaseKey]*job
}

// releaseKey tells packages apart. It is equal for a listed release and for what is assumed of it.
type releaseKey struct {
	id, version, platform, source, hash string
	// hasLibraries keeps a locked release apart from the listed one, whose libraries are yet to be resolved.
	hasLibraries bool
}

func keyOf(release *extension.Release) releaseKey {
	return releaseKey{release.ID, release.Version.String(), release.PlatformLabel(), release.Source, release.Hash, release.Libraries != nil}
}

// job is the inspection of one release. Its result may be read once done is closed.
type job struct {
	meter    *progress.Meter
	done     chan struct{}
	result   Inspection
	reported sync.Once
}

func newInspections(ctx context.Context, options Options) *inspections {
	x := &inspections{options: options, jobs: map[releaseKey]*job{}, learnt: map[releaseKey]*job{}}
	x.ctx, x.cancel = context.WithCancel(ctx)
	return x
}

func (x *inspections) stop() {
	x.cancel()
	x.running.Wait()
}

// assume applies every inspector's assumptions to a release, and reports whether any of them has to read its package.
func (x *inspections) assume(release *extension.Release) (assumed *extension.Release, mustRead bool) {
	for _, inspector := range x.options.Inspectors {
		var reads bool
		release, reads = inspector.Assume(release)
		mustRead = mustRead || reads
	}
	return release, mustRead
}

// learntOf returns the finished inspection of a release, or nil.
func (x *inspections) learntOf(release *extension.Release) *job {
	x.mutex.Lock()
	defer x.mutex.Unlock()
	if len(x.learnt) == 0 {
		return nil
	}
	return x.learnt[keyOf(release)]
}

// view returns a release as the solver must see it: as its package has shown it to be, or else as it is assumed to be.
func (x *inspections) view(release *extension.Release) *extension.Release {
	assumed, mustRead := x.assume(release)
	if !mustRead {
		return assumed
	}
	if j := x.learntOf(assumed); j != nil && j.result.Release != nil {
		return j.result.Release
	}
	return assumed
}

func (x *inspections) viewAll(releases []*extension.Release) []*extension.Release {
	views := make([]*extension.Release, len(releases))
	for i, release := range releases {
		views[i] = x.view(release)
	}
	return views
}

// prefetch starts the work on a release that the solver will probably choose. If it does not, the work is dropped.
func (x *inspections) prefetch(release *extension.Release) {
	if _, mustRead := x.assume(release); mustRead {
		x.start(release, catalog.OriginOf(release))
	} else if x.learntOf(release) == nil {
		x.options.Prefetch(release)
	}
}

// start returns the job that inspects a release, which it starts unless it is known already.
func (x *inspections) start(release *extension.Release, origin catalog.Origin) *job {
	x.mutex.Lock()
	defer x.mutex.Unlock()
	key := keyOf(release)
	if x.jobs[key] == nil {
		// The meter has no id, since the progress events of an extension begin only once its change is agreed to.
		j := &job{meter: progress.NewMeter("", release.Name, 0), done: make(chan struct{})}
		x.jobs[key] = j
		x.running.Go(func() {
			defer close(j.done)
			j.result = x.run(release, origin, j.meter)
		})
	}
	return x.jobs[key]
}

// run hands a release from one inspector to the next, until one fails.
func (x *inspections) run(release *extension.Release, origin catalog.Origin, meter *progress.Meter) (all Inspection) {
	for _, inspector := range x.options.Inspectors {
		assumed, mustRead := inspector.Assume(release)
		if !mustRead || all.Err != nil {
			continue
		}
		result := inspector.Inspect(x.ctx, assumed, origin, meter)
		if result.Release != nil {
			release, all.Release = result.Release, result.Release
		}
		all.Warnings, all.Err = append(all.Warnings, result.Warnings...), result.Err
	}
	return all
}

// inspect reads, in parallel, the chosen packages that have to be read and have not been. It returns their ids.
func (x *inspections) inspect(ctx context.Context, choices []Choice) (ids []string, err error) {
	started := map[releaseKey]*job{}
	var meters []*progress.Meter
	for _, choice := range choices {
		// A linked folder has no package, and its release was read from its files.
		if choice.Stays || choice.Origin.Link != "" {
			continue
		}
		assumed, mustRead := x.assume(choice.Release)
		if !mustRead || x.learntOf(assumed) != nil || (x.options.MayDownload != nil && !x.options.MayDownload(choice.ID)) {
			continue
		}
		j := x.start(assumed, choice.Origin)
		started[keyOf(assumed)], meters, ids = j, append(meters, j.meter), append(ids, choice.ID)
	}
	if len(started) == 0 {
		return nil, nil
	}
	defer x.options.Display(meters)()
	for key, j := range started {
		select {
		case <-j.done:
			x.learn(key, j)
		case <-ctx.Done():
		}
	}
	return ids, ctx.Err()
}

// learn shows the result of a job to the solver. The real release may have another hash or platform than the listed one,
// and so another key, under which it must count as inspected too.
func (x *inspections) learn(listed releaseKey, j *job) {
	x.mutex.Lock()
	defer x.mutex.Unlock()
	x.learnt[listed] = j
	if actual := j.result.Release; actual != nil {
		x.learnt[keyOf(actual)], x.jobs[keyOf(actual)] = j, j
	}
}

// report returns the first failed inspection among the final choices. If none failed, it prints their warnings, each once.
func (x *inspections) report(choices []Choice) error {
	var jobs []*job
	for _, choice := range choices {
		j := x.learntOf(choice.Release)
		if j == nil || choice.Stays {
			continue
		}
		if j.result.Err != nil {
			return &PackageError{ID: choice.ID, Err: j.result.Err}
		}
		jobs = append(jobs, j)
	}
	for _, j := range jobs {
		j.reported.Do(func() {
			for _, warning := range j.result.Warnings {
				x.options.Warn("%s", warning)
			}
		})
	}
	return nil
}

// BestEffort returns an inspector for a command that only reports. If a package cannot be read, it warns and goes by the listing.
func BestEffort(inspector Inspector) Inspector { return bestEffort{inspector} }

type bestEffort struct{ Inspector }

func (b bestEffort) Inspect(ctx context.Context, assumed *extension.Release, origin catalog.Origin, meter *progress.Meter) Inspection {
	result := b.Inspector.Inspect(ctx, assumed, origin, meter)
	if result.Err != nil && failure.KindOf(result.Err) != failure.Interrupted {
		result.Warnings = append(result.Warnings, assumed.String()+" could not be read, and may need more than its registry lists: "+result.Err.Error())
		result.Err = nil
	}
	return result
}
