package generalupdate

import (
	"context"
	"net/http"
	"strconv"

	"ext/internal/base/failure"
	"ext/internal/extension"
	"ext/internal/remote/source"
	"ext/internal/remote/web"
)

// keptPage is what Tab completion keeps of one page, while it lists a large or slow service over several Tabs.
type keptPage struct {
	Size, TotalCount, TotalPages, Bytes int
	Items                               []keptItem
	// Refused is set, and nothing else is, if the service does not take queries by this method.
	Refused bool
}

// keptItem holds only what completion needs, which is quick to read and has no address in it. An unreadable release has no Version.
type keptItem struct {
	Identity, ID, Name, Description, Version string
	Withdrawn                                bool
}

// requestPage returns one page of a query. Tab completion gets the pages that earlier Tabs have read without a request.
func (s *service) requestPage(ctx context.Context, m method, filter extension.Filter, number int) (*page, error) {
	if s.env.Progress == nil {
		return s.sendQuery(ctx, m, filter, number)
	}
	entry := source.JSONEntry[keptPage](s.env, s.Label, s.queryKey(filter), string(m), strconv.Itoa(number))
	kept, err := entry.Resume(func() (keptPage, error) {
		fresh, err := s.sendQuery(ctx, m, filter, number)
		switch {
		case err == nil:
			return keptPageOf(fresh), nil
		case number == 1 && refusesMethod(err):
			// Otherwise every Tab would spend its time on the same refusal.
			return keptPage{Refused: true}, nil
		}
		return keptPage{}, err
	})
	if kept.Refused {
		err = &web.Fault{Status: http.StatusMethodNotAllowed, Err: failure.Network.Errorf("%s refused query method %s", s.Label, m)}
	}
	return kept.page(), err
}

func keptPageOf(p *page) keptPage {
	kept := keptPage{p.size, p.totalCount, p.totalPages, p.bytes, make([]keptItem, len(p.items)), false}
	for i, item := range p.items {
		kept.Items[i].Identity = item.identity
		if release := item.release; release != nil {
			kept.Items[i] = keptItem{item.identity, release.ID, source.OneLine(release.Name), source.OneLine(release.Description), release.Version.String(), release.Withdrawn}
		}
	}
	return kept
}

func (k keptPage) page() *page {
	p := &page{make([]item, len(k.Items)), k.Size, k.TotalCount, k.TotalPages, k.Bytes}
	for i, kept := range k.Items {
		version, err := extension.ParseVersion(kept.Version)
		p.items[i] = item{identity: kept.Identity, err: err}
		if err == nil {
			p.items[i].release = &extension.Release{ID: kept.ID, Name: kept.Name, Description: kept.Description, Version: version, Withdrawn: kept.Withdrawn}
		}
	}
	return p
}
