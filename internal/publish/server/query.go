package server

import (
	"encoding/json"
	"net/http"
	"strings"

	"ext/internal/extension"
	"ext/internal/platform"
	"ext/internal/policy"
	"ext/internal/publish"
)

// page is the Body of a query's response.
type page struct {
	PageNumber, PageSize, TotalCount, TotalPages int
	Items                                        []json.RawMessage
}

func (s *Server) query(w http.ResponseWriter, r *http.Request, _ string) error {
	q, err := readQuery(r)
	if err != nil {
		return err
	}
	found := q.selectFrom(s.watcher.current(r.Context(), q.ID), strings.HasPrefix(r.UserAgent(), "ext/"))
	shown, pages := pageOf(found, q.page, q.pageSize)
	body := page{q.page, q.pageSize, len(found), pages, []json.RawMessage{}}
	for _, p := range shown {
		body.Items = append(body.Items, p.QueryJSON(policy.Policy{Target: platform.Target{Host: q.host}}.Fits(p.Release)))
	}
	// Every query with a body has the same address.
	w.Header().Set("Cache-Control", "no-store")
	respond(w, http.StatusOK, body)
	return nil
}

// selectFrom returns the packages that match the query. The GeneralUpdate client installs the first release of an id, so a
// withdrawn one is left out if it would come first, unless the query asks for it. A client that reads Status gets them all,
// because ext would look for an id without releases on its next server.
func (q query) selectFrom(listing *publish.Listing, readsStatus bool) []*publish.Package {
	packages := listing.Packages
	if q.ID != "" {
		packages = listing.Find(q.ID)
	}
	allowWithdrawnFirst := readsStatus || q.Status != extension.AnyStatus || !q.Version.IsZero()
	var found []*publish.Package
	for _, p := range packages {
		isFirst := len(found) == 0 || found[len(found)-1].ID != p.ID
		if q.matches(p.Release) && (!p.Withdrawn || !isFirst || allowWithdrawnFirst) {
			found = append(found, p)
		}
	}
	return found
}

// pageOf returns one page of the items, counted from 1, and the number of pages.
func pageOf[T any](items []T, number, size int) (shown []T, pages int) {
	pages = (len(items) + size - 1) / size
	if number > pages {
		return nil, pages
	}
	return items[(number-1)*size : min(number*size, len(items))], pages
}
