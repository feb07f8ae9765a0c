package server

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	_ "embed"
	"encoding/base64"
	"html/template"
	"net/http"
	"slices"
	"strings"

	"ext/internal/base/quantity"
	"ext/internal/extension"
	"ext/internal/publish"
)

const (
	cardsOnPage = 30
	// versionsOnCard bounds a card in the list. An extension's own page has them all.
	versionsOnCard = 10
)

var (
	//go:embed page.html
	pageHTML string
	//go:embed page.css
	pageCSS string
)

type pageTemplate struct {
	*template.Template
	policy string
}

func parsePage() *pageTemplate {
	digest := sha256.Sum256([]byte(pageCSS))
	functions := template.FuncMap{"size": quantity.Size, "count": quantity.Count, "style": func() template.CSS { return template.CSS(pageCSS) }}
	return &pageTemplate{
		template.Must(template.New("page").Funcs(functions).Parse(pageHTML)),
		"default-src 'none'; style-src 'sha256-" + base64.StdEncoding.EncodeToString(digest[:]) + "'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'",
	}
}

// view is what the page shows. With an ID it is that extension's own page.
type view struct {
	Search, Category, ID string
	NeedsToken           bool
	Cards                []card
	Total                int
	Page, Pages          int
	Previous, Next       int
}

// card is an extension, described by its first package.
type card struct {
	*publish.Package
	Title, Command string
	Packages       []*publish.Package
	Versions, More int
	// About is filled only on the extension's own page.
	About about
}

// browse serves the web page, which lists the extensions or shows one of them.
func (s *Server) browse(w http.ResponseWriter, r *http.Request, _ string) error {
	params := parametersOf(r)
	v := view{Search: params.get("q"), Category: params.get("category"), ID: params.get("id"), NeedsToken: s.options.ReadToken != ""}
	v.Page, _ = parseCount(params.get("page")) // anything else is the first page
	listing := s.watcher.current(r.Context(), v.ID)
	v.fill(listing, s.address(r))
	if v.ID != "" {
		for i, c := range v.Cards {
			v.Cards[i].About = s.aboutOf(r.Context(), listing, c.Package)
		}
	}
	var out bytes.Buffer
	if err := s.page().Execute(&out, v); err != nil {
		return err
	}
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	w.Header().Set("Content-Security-Policy", s.page().policy)
	w.Header().Set("Referrer-Policy", "no-referrer")
	if v.ID != "" && v.Total == 0 {
		w.WriteHeader(http.StatusNotFound)
	}
	_, _ = w.Write(out.Bytes()) // only a client that has gone can fail it
	return nil
}

// fill finds the extensions that match the view's search, and makes the cards of the requested page.
func (v *view) fill(listing *publish.Listing, address string) {
	var ids []string
	for _, p := range listing.Packages {
		if (len(ids) == 0 || ids[len(ids)-1] != p.ID) && v.shows(p.Release) {
			ids = append(ids, p.ID)
		}
	}
	v.Total, v.Page = len(ids), max(min(v.Page, (len(ids)+cardsOnPage-1)/cardsOnPage), 1)
	ids, v.Pages = pageOf(ids, v.Page, cardsOnPage)
	v.Previous = v.Page - 1
	if v.Page < v.Pages {
		v.Next = v.Page + 1
	}
	for _, id := range ids {
		c := newCard(listing.Find(id), address)
		if v.ID == "" && len(c.Packages) > versionsOnCard {
			c.Packages, c.More = c.Packages[:versionsOnCard], len(c.Packages)-versionsOnCard
		}
		v.Cards = append(v.Cards, c)
	}
}

func (v *view) shows(release *extension.Release) bool {
	// A withdrawn release shows only on the page of its own extension.
	if release.Withdrawn && v.ID == "" {
		return false
	}
	if !(extension.Filter{ID: v.ID, Category: v.Category}).Matches(release) {
		return false
	}
	for word := range strings.FieldsSeq(v.Search) {
		if !slices.ContainsFunc([]extension.Filter{{Text: word}, {Publisher: word}, {Category: word}}, func(f extension.Filter) bool { return f.Matches(release) }) {
			return false
		}
	}
	return true
}

func newCard(packages []*publish.Package, address string) card {
	first := packages[0]
	c := card{Package: first, Title: cmp.Or(first.DisplayName, first.Name)}
	if !first.Withdrawn {
		c.Command = installCommand(first, first.IsPreRelease(), address)
	}
	c.Packages = slices.SortedFunc(slices.Values(packages), func(a, b *publish.Package) int { return extension.NewestFirst(a.Release, b.Release) })
	c.Versions = len(slices.CompactFunc(slices.Clone(c.Packages), func(a, b *publish.Package) bool { return a.Compare(b.Release) == 0 }))
	return c
}
