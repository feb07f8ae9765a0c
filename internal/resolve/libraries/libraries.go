// Package libraries resolves the private libraries of .NET extensions: the NuGet packages that an extension depends on,
// and that are unpacked into its own folder. Each extension is resolved alone, so two can have different versions of one.
//
// The rules are NuGet's, and a test compares the results with those of `dotnet restore`:
//   - A dependency gets the lowest version in its range, and a pre-release only if the range names one.
//   - Of two dependencies on one id, the one nearer to the extension on the same path decides. If that gives the other
//     an older version than it needs, resolving fails.
//   - Dependencies on different paths get the version of the one that asks for most, which must suit them all.
//   - What the host's framework provides, and the host's contract, are left out with all that they depend on.
//
// Only a package says what it needs and what it is built for, so this work is done by inspectors of package resolve.
// A registry's listing serves only to ask ahead. Nothing is installed here.
package libraries

import (
	"context"
	"fmt"
	"strings"

	"ext/internal/base/failure"
	"ext/internal/base/memo"
	"ext/internal/base/progress"
	"ext/internal/catalog"
	"ext/internal/extension"
	"ext/internal/fetch"
	"ext/internal/format/nuget"
	"ext/internal/lockfile"
	"ext/internal/policy"
	"ext/internal/resolve"
)

const hintPublisher = "the publisher must correct the dependencies; another version of the extension may work"

// Inspector reads an extension's NuGet package, and resolves and downloads its libraries.
// It serves one command, and reads each library only once, however many extensions need it.
type Inspector struct {
	nuspec Nuspec
	// locked may be nil. A library that it lists must have the locked hash.
	locked *lockfile.File
	chosen memo.Map[*extension.Release]
	read   memo.Map[library]
	// provisions holds what each framework provides, by the framework's name.
	provisions memo.Map[provided]
}

// New returns an inspector. The lock file may be nil.
func New(fetcher fetch.Fetcher, locked *lockfile.File) *Inspector {
	return &Inspector{nuspec: Nuspec{fetcher}, locked: locked}
}

// Assume implements resolve.Inspector.
func (x *Inspector) Assume(listed *extension.Release) (*extension.Release, bool) {
	return x.nuspec.withoutLibraries(listed)
}

// Inspect implements resolve.Inspector. The release that it returns has its libraries and its hash.
func (x *Inspector) Inspect(ctx context.Context, assumed *extension.Release, origin catalog.Origin, meter *progress.Meter) resolve.Inspection {
	// A lock file needs the libraries of every platform's package, so only the host counts here.
	rules := x.nuspec.Fetcher.Policy.OnAnyPlatform()
	source, stop := x.newDownload(ctx, rules.Target.Framework, meter)
	defer stop()
	source.prefetch(source.listed(assumed), nil)
	part := &nuget.Part{Framework: rules.Target.Framework}
	actual, pkg, err := x.nuspec.read(ctx, assumed, origin, part, meter)
	if err != nil {
		return resolve.Inspection{Err: err}
	}
	// The solver will avoid a release that turns out not to fit, so its libraries are not worth downloading.
	if misfit := rules.Check(policy.Listed(actual), policy.Fit).Refusal(actual); misfit != nil && rules.Fits(assumed) {
		return resolve.Inspection{Release: actual, Err: misfit}
	}
	// Without the host's framework, the package has chosen its own newest.
	if part.Framework != source.framework {
		source, stop = x.newDownload(ctx, part.Framework, meter)
		defer stop()
	}
	libraries, warnings, err := source.resolve(actual, part.Dependencies)
	if err != nil {
		return resolve.Inspection{Release: actual, Err: source.withGuessHint(err)}
	}
	resolved := downloaded(actual, pkg)
	resolved.Libraries = libraries
	return resolve.Inspection{Release: resolved, Warnings: warnings}
}

// resolve chooses and downloads the libraries of an extension whose nuspec has these dependencies.
func (d *download) resolve(release *extension.Release, dependencies []nuget.Dependency) (_ *extension.Libraries, warnings []string, _ error) {
	needs := d.needed(dependencies)
	d.prefetch(needs, nil)
	g, err := resolveGraph(d, release, needs)
	if err != nil {
		return nil, nil, err
	}
	libraries := &extension.Libraries{Framework: d.framework.String()}
	var unverified []string
	if isUnverified(release) {
		unverified = append(unverified, release.String())
	}
	wanted := g.wanted()
	for _, n := range g.nodes[1:] {
		library, err := d.library(n.release)
		if err != nil {
			return nil, nil, err
		}
		if library.misfit != nil && wanted[n] != 0 {
			return nil, nil, fmt.Errorf("%s needs %s: it %w", n.parents[0].path(), n.release, library.misfit)
		}
		libraries.Packages = append(libraries.Packages, extension.Library{Release: library.release, Excluded: extension.AllAssets &^ wanted[n]})
		if library.unverified {
			unverified = append(unverified, library.release.String())
		}
	}
	warnings = g.warnings()
	if len(unverified) > 0 {
		warnings = append(warnings, fmt.Sprintf("the registry gives no hash for %s, so what was downloaded is not verified", strings.Join(unverified, ", ")))
	}
	if d.isGuess() && !d.framework.IsZero() {
		warnings = append(warnings, fmt.Sprintf("the host's framework is not known, so %s gets its files for %s; pass --framework or set host.framework", release, d.framework))
	}
	return libraries, warnings, nil
}

// isUnverified reports whether a registry that could have given a hash for a release gave none.
func isUnverified(release *extension.Release) bool { return release.Hash == "" && !release.FromFeed }

// isGuess reports whether the framework that libraries are resolved for is only a guess.
func (d *download) isGuess() bool { return d.fetcher.Policy.Target.Framework.IsZero() }

// withGuessHint points to the setting if a failure may come from a framework that was only guessed.
func (d *download) withGuessHint(err error) error {
	if !d.isGuess() || failure.KindOf(err) != failure.Unresolvable {
		return err
	}
	return failure.Unresolvable.Errorf("%w", err).WithHint("the host's framework is not known, so pass --framework; otherwise %s", failure.HintOf(err))
}
