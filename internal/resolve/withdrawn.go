package resolve

import (
	"context"
	"slices"
	"strings"

	"golang.org/x/sync/errgroup"

	"ext/internal/catalog"
	"ext/internal/deps"
	"ext/internal/policy"
)

// queriesAtOnce bounds the lookups that are made for a list of extensions outside the solver.
const queriesAtOnce = 16

// Withdrawal is an installed version that the registry no longer offers.
type Withdrawal struct {
	Entry *catalog.Entry
	policy.Withdrawn
}

func (w Withdrawal) String() string { return w.Entry.String() + " " + w.Err().Error() }

// Advice describes the withdrawal and the next step, for a version that stays installed.
func (w Withdrawal) Advice() string { return w.followedBy("It is still installed; ") }

// Warning describes the withdrawal and the next step, for a version that is being installed or locked all the same.
func (w Withdrawal) Warning() string { return w.followedBy("") }

func (w Withdrawal) followedBy(remark string) string {
	return strings.TrimRight(w.String(), ". ") + ". " + remark + "`ext info " + w.Entry.ID + "` lists the other versions"
}

// Withdrawals asks the registry about installed extensions, and returns those whose version it no longer offers, in their order.
// Beside an error, it returns the ones that were found until then.
func (r *Resolver) Withdrawals(ctx context.Context, entries []*catalog.Entry) ([]Withdrawal, error) {
	found := make([]Withdrawal, len(entries))
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(queriesAtOnce)
	for i, entry := range entries {
		group.Go(func() error {
			releases, err := deps.ReleasesOfVersion(ctx, r.registry, entry.ID, entry.Version)
			if err != nil {
				return err
			}
			subject := policy.InFolder(r.options.Folder, entry)
			subject.Published = &policy.Published{Releases: releases}
			if withdrawn, is := policy.Find[policy.Withdrawn](r.options.Policy.Check(subject, policy.Withdrawal)); is {
				found[i] = Withdrawal{entry, withdrawn}
			}
			return nil
		})
	}
	err := group.Wait()
	return slices.DeleteFunc(found, func(w Withdrawal) bool { return w.Entry == nil }), err
}
