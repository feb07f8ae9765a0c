package resolve

import (
	"context"
	"fmt"
	"slices"

	"ext/internal/base/failure"
	"ext/internal/catalog"
	"ext/internal/extension"
	"ext/internal/policy"
)

// This file deals with what is installed and satisfies a request, but was installed for another platform or host.
// It covers the requested extensions and all that they need. What cannot be mended stays, and the plan warns of it.

// chooseFilesAgain has an extension reinstalled from its own package if the target needs other files of that package,
// or needs them in another place.
func (r *Resolver) chooseFilesAgain(problem Problem, solution *Solution, installed map[string]*catalog.Entry) {
	rules, involved := r.options.Policy, solution.Involved()
	for i := range solution.Choices {
		choice := &solution.Choices[i]
		entry := installed[choice.ID]
		if !choice.Stays || entry == nil || !involved[entry.ID] || len(rules.Check(policy.InFolder(r.options.Folder, entry), policy.Placement)) == 0 {
			continue
		}
		receipt, _ := r.options.Folder.CurrentReceipt(entry) // Without one, the package is not known.
		if receipt == nil || !rules.Fits(entry.Release) || slices.Contains(problem.Held, entry.ID) || r.options.Folder.DevelopmentCopy(entry) != "" {
			continue
		}
		choice.Stays = false
		if choice.Request == nil || choice.Request.Given == nil {
			choice.Release, choice.Origin = r.inspections.view(receipt.Release), receipt.Origin
		}
	}
}

// replaceMisfits solves an install again if its solution keeps releases that the host cannot load. Each first gets the chance
// of another build or package of its own version. Failing that, it moves to its locked version, or else to the newest that fits.
func (r *Resolver) replaceMisfits(ctx context.Context, problem Problem, solution *Solution) (*Solution, error) {
	ownVersion := func(misfit *extension.Release) extension.Range {
		return extension.Exactly(misfit.Version.WithoutBuild())
	}
	otherVersion := func(misfit *extension.Release) extension.Range {
		if i := slices.IndexFunc(problem.Preferred, func(locked *extension.Release) bool { return locked.ID == misfit.ID }); i >= 0 {
			return ownVersion(problem.Preferred[i])
		}
		return extension.Range{}
	}
	requests, ranges := problem.Requests, map[string]extension.Range{}
	for _, rangeFor := range []func(*extension.Release) extension.Range{ownVersion, otherVersion} {
		misfits := r.replaceableMisfits(solution)
		if len(misfits) == 0 {
			break
		}
		for _, misfit := range misfits {
			ranges[misfit.ID] = rangeFor(misfit)
		}
		problem.Requests = slices.Clone(requests)
		for _, choice := range solution.Choices {
			if versions, isAsked := ranges[choice.ID]; isAsked {
				problem.Requests = append(problem.Requests, Request{Requirement: extension.Requirement{ID: choice.ID, Range: versions}, Newest: true, Implied: true})
			}
		}
		switch better, err := r.Solve(ctx, problem); {
		case err == nil:
			solution = better
		case failure.KindOf(err) == failure.Interrupted:
			return nil, err
		case failure.KindOf(err) != failure.Unresolvable && failure.KindOf(err) != failure.NotFound:
			solution.Warnings = append(solution.Warnings, fmt.Sprintf("cannot get a release of %s that fits: %v", misfits[0].ID, err))
			return solution, nil
		}
	}
	return solution, nil
}

// replaceableMisfits returns the involved releases that stay, or are reinstalled, although they do not fit,
// but for those that are pinned
// or that no registry's release should replace.
func (r *Resolver) replaceableMisfits(solution *Solution) (misfits []*extension.Release) {
	rules, folder, involved := r.options.Policy, r.options.Folder, solution.Involved()
	for _, choice := range solution.Choices {
		if !involved[choice.ID] || rules.Fits(choice.Release) || folder.State.Records[choice.ID].Pinned {
			continue
		}
		if entry := folder.Get(choice.ID); entry != nil && len(rules.Check(policy.InFolder(folder, entry), policy.Origin)) == 0 {
			misfits = append(misfits, choice.Release)
		}
	}
	return misfits
}
