package generalupdate

import (
	"cmp"
	"context"
	"slices"
	"sync"

	"ext/internal/base/failure"
	"ext/internal/base/quantity"
	"ext/internal/extension"
	"ext/internal/remote/source"
)

const (
	// pageSize is the most that servers commonly allow.
	pageSize = 100
	maxPages = 10_000
	// maxBatch is how many pages of one query are asked for at once.
	maxBatch = 16
	// batchBytes is about the most that the pages of one batch should have together.
	batchBytes = 16 << 20
)

// query returns the releases on all pages of a query. With an error it returns the releases that it got.
func (s *service) query(ctx context.Context, filter extension.Filter) ([]*extension.Release, error) {
	// A method that loses the page number gives way to the next. If all do, the longest result counts.
	var best *pager
	for methods := s.methods.candidates(); len(methods) > 0; methods = methods[1:] {
		first, left, err := s.firstPage(ctx, filter, methods)
		if err != nil && best != nil && len(left) == 0 {
			break
		}
		if err != nil {
			return nil, s.asMismatch(err)
		}
		methods = left
		p := &pager{service: s, method: methods[0], filter: filter, seen: map[string]bool{}}
		if err := p.read(ctx, first); err != nil {
			return p.releases, err
		}
		if !p.repeated {
			s.methods.remember(methods)
			return p.releases, nil
		}
		s.env.Log.Debug("%s gave the same page twice for query method %s", s.Label, p.method)
		if best == nil || len(p.releases) > len(best.releases) {
			best = p
		}
	}
	s.methods.remember([]method{best.method})
	if best.promisesMore() {
		s.env.Log.Warn("%s: it answers every page with the same releases, so some may be missing; a proxy may be dropping the query's body", s.Label)
	}
	return best.releases, nil
}

// pager reads the pages of one query by one method. It trusts totals only as far as the releases bear them out.
type pager struct {
	service *service
	method  method
	filter  extension.Filter

	releases []*extension.Release
	// seen holds the identities of the items so far, since pages may overlap.
	seen        map[string]bool
	first, last *page
	number      int
	bytes       int
	// repeated is set if the second page was the first again: the server never saw the page number.
	repeated bool
}

// read takes the pages after the first in growing batches, so that a short result costs few needless requests.
func (p *pager) read(ctx context.Context, first *page) error {
	p.first = first
	more := p.add(first)
	for width := 1; more; width = min(width*4, maxBatch) {
		if p.number >= maxPages || p.bytes > source.MaxListingSize {
			return failure.Integrity.Errorf("the answer of %s passes the limit of %d pages or %s", p.service.Label, maxPages, quantity.Limit(source.MaxListingSize)).
				WithHint("narrow the query, or tell the server's operator")
		}
		if len(p.seen) > source.MaxListingReleases {
			return source.TooManyReleases("the answer of " + p.service.Label)
		}
		// Large pages come in smaller batches, so that a batch does not go far past the limits.
		width = min(width, max(batchBytes/max(p.last.bytes, 1), 1))
		pages, errs := p.fetch(ctx, min(width, max(p.last.totalPages-p.number, 1), maxPages-p.number))
		for i := 0; i < len(pages) && more; i++ {
			if errs[i] != nil {
				return p.unlessPastTheEnd(errs[i])
			}
			more = p.add(pages[i])
		}
	}
	return nil
}

// unlessPastTheEnd returns the error for a page, or nil if the server refused a page that its totals never promised.
// Some servers end a result in that way.
func (p *pager) unlessPastTheEnd(err error) error {
	if refusesMethod(err) && failure.KindOf(err) != failure.Denied && !p.promisesMore() {
		return nil
	}
	return err
}

// fetch requests the next count pages at the same time.
func (p *pager) fetch(ctx context.Context, count int) ([]*page, []error) {
	pages, errs := make([]*page, count), make([]error, count)
	var group sync.WaitGroup
	for i := range count {
		group.Go(func() {
			errs[i] = p.service.env.Web.Retry(ctx, func() (err error) {
				pages[i], err = p.service.requestPage(ctx, p.method, p.filter, p.number+1+i)
				return err
			})
		})
	}
	group.Wait()
	return pages, errs
}

// add takes the next page and reports whether to ask for another.
func (p *pager) add(next *page) (more bool) {
	if len(next.items) == 0 {
		return false
	}
	if p.last != nil && sameItems(next, p.last) {
		// Later on, or past the stated end, it is a server that answers with its last page again.
		p.repeated = p.number == 1 && (p.promisesMore() || !p.hasTotals())
		return false
	}
	p.last = next
	p.number++
	p.bytes += next.bytes
	known := len(p.seen)
	for _, item := range next.items {
		if p.seen[item.identity] {
			continue
		}
		p.seen[item.identity] = true
		if item.err != nil {
			p.service.env.Log.Warn("%s: skipped a release: %v", p.service.Label, item.err)
		} else {
			p.releases = append(p.releases, item.release)
		}
	}
	switch {
	// A page with nothing new ends the query, unless both totals promise more.
	case len(p.seen) == known:
		return p.number < next.totalPages && len(p.seen) < next.totalCount
	case p.number < next.totalPages || len(p.seen) < next.totalCount:
		return true
	case p.number > 1:
		return len(next.items) >= len(p.first.items)
	}
	// A full page may have more behind it, whatever the totals say.
	return !p.hasTotals() || len(next.items) >= min(cmp.Or(next.size, pageSize), pageSize)
}

// hasTotals reports whether the server gave totals that can be believed. A count that the releases have already passed cannot.
func (p *pager) hasTotals() bool {
	return p.last.totalCount >= len(p.seen) || (p.last.totalCount == 0 && p.last.totalPages > 0)
}

// promisesMore reports whether every total that the server gave says that releases are still to come.
func (p *pager) promisesMore() bool {
	count, pages := p.last.totalCount, p.last.totalPages
	return count+pages > 0 && (count == 0 || len(p.seen) < count) && (pages == 0 || p.number < pages)
}

func sameItems(a, b *page) bool {
	return slices.EqualFunc(a.items, b.items, func(a, b item) bool { return a.identity == b.identity })
}
