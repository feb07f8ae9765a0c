package server

import (
	"bytes"
	"context"
	"errors"
	"html/template"
	"io"
	"net/url"
	"path"
	"slices"
	"strings"
	"sync"

	"github.com/yuin/goldmark/v2/ast"
	markdown "github.com/yuin/goldmark/v2/extension"
	"github.com/yuin/goldmark/v2/parser"
	"github.com/yuin/goldmark/v2/renderer"
	"github.com/yuin/goldmark/v2/renderer/html"

	"ext/internal/base/textfile"
	"ext/internal/format"
	"ext/internal/publish"
)

// A README is written by whoever may publish, and is shown to everyone who may read. So none of its own HTML is passed on,
// its links may lead only to web pages and mail addresses, and its images are not loaded. The page's content security policy
// forbids scripts and outside content once more.

const (
	// maxReadme is how much of a README is shown. It also bounds the time that odd Markdown can take to parse.
	maxReadme = 64 << 10
	// maxReadmeHTML bounds the result, which a long link that is referred to many times can make far larger than its source.
	maxReadmeHTML = 1 << 20
	// maxTableCells is far above what a real README has. Beyond it, tables are shown as text.
	maxTableCells = 100_000
	// maxAbouts is how many packages' pages are remembered.
	maxAbouts = 64
)

// about is what an extension's own page shows beyond the listing. Any field may be empty.
type about struct {
	HomePage string
	Readme   template.HTML
	// Shortened is set if the README goes on beyond what is shown.
	Shortened bool
}

// aboutCache holds the rendered READMEs by the hash of their package. Its lock is held while one is rendered, so that many
// visitors cannot use up the processors.
type aboutCache struct {
	mutex  sync.Mutex
	byHash map[string]about
}

// aboutOf returns a package's README and home page. If the package cannot be read, the result is empty, since the rest of its
// page is still of use.
func (s *Server) aboutOf(ctx context.Context, listing *publish.Listing, p *publish.Package) about {
	s.abouts.mutex.Lock()
	defer s.abouts.mutex.Unlock()
	if known, ok := s.abouts.byHash[p.Hash]; ok {
		return known
	}
	read, err := s.folder.About(ctx, listing, p)
	if err != nil {
		return about{}
	}
	if s.abouts.byHash == nil || len(s.abouts.byHash) >= maxAbouts {
		s.abouts.byHash = map[string]about{}
	}
	s.abouts.byHash[p.Hash] = newAbout(read)
	return s.abouts.byHash[p.Hash]
}

func newAbout(read format.About) about {
	var a about
	if page := strings.TrimSpace(read.HomePage); hasScheme(page, "http", "https") {
		a.HomePage = page
	}
	text := textfile.ToUTF8(read.Readme) // in a code page, most of it can still be read
	a.Shortened = len(text) > maxReadme
	text = bytes.ToValidUTF8(text[:min(len(text), maxReadme)], []byte("\ufffd"))
	if len(bytes.TrimSpace(text)) == 0 {
		return a
	}
	if suffix := strings.ToLower(path.Ext(read.ReadmeName)); suffix == ".md" || suffix == ".markdown" {
		if rendered, err := renderMarkdown(text); err == nil {
			a.Readme = rendered
			return a
		}
	}
	a.Readme = template.HTML("<pre>" + template.HTMLEscapeString(string(text)) + "</pre>")
	return a
}

// renderMarkdown renders CommonMark with tables and strikethrough. Unless it is told otherwise, goldmark leaves out raw HTML.
func renderMarkdown(source []byte) (template.HTML, error) {
	syntax := []parser.Extension{markdown.NewStrikethroughParser(), markdown.NewLinkifyParser()}
	if mostTableCells(source) <= maxTableCells {
		syntax = append(syntax, markdown.NewTableParser())
	}
	document := parser.New(parser.WithExtensions(syntax...)).Parse(source)
	links := html.NodeRendererFunc(renderLink)
	var out boundedBuffer
	err := html.New(
		// The policy allows no style attributes, so cells are aligned in the older way.
		html.WithExtensions(markdown.NewTableHTMLRenderer(markdown.WithTableCellAlignMethod(markdown.TableCellAlignAttribute)), markdown.NewStrikethroughHTMLRenderer()),
		html.WithNodeRenderers(map[ast.NodeKind]html.NodeRenderer{ast.KindLink: links, ast.KindAutoLink: links, ast.KindImage: links}),
	).Render(&out, source, document)
	if out.full {
		err = errTooLong
	}
	return template.HTML(out.text.String()), err
}

// mostTableCells returns an upper bound on the cells of a text's tables. The parser fills every row to the width of the header,
// so a small text can stand for gigabytes of cells.
func mostTableCells(source []byte) int {
	lines, columns := 0, 0
	for line := range bytes.FieldsFuncSeq(source, func(r rune) bool { return r == '\n' }) {
		lines, columns = lines+1, max(columns, bytes.Count(line, []byte("|"))+1)
	}
	return lines * columns
}

// renderLink writes a link, or only its text if it leads elsewhere than to the web. A relative link would lead nowhere, since
// the files in a package are not served. An image becomes a link to it, unless it is in a link already, as a badge is.
func renderLink(w io.Writer, source []byte, node ast.Node, entering bool, _ renderer.Context) (ast.WalkStatus, error) {
	var destination, label string
	switch n := node.(type) {
	case *ast.Link:
		destination = n.Destination.Value(source)
	case *ast.AutoLink:
		destination, label = n.Destination.Value(source), n.Label.Value(source)
	case *ast.Image:
		if _, inLink := n.Parent().(*ast.Link); !inLink {
			destination = n.Destination.Value(source)
		}
	}
	var text string
	switch isLink := hasScheme(destination, "http", "https", "mailto"); {
	case entering && isLink:
		text = `<a href="` + template.HTMLEscapeString(destination) + `" rel="nofollow noreferrer">` + template.HTMLEscapeString(label)
	case entering:
		text = template.HTMLEscapeString(label)
	case isLink:
		text = "</a>"
	}
	_, err := io.WriteString(w, text)
	return ast.WalkContinue, err
}

func hasScheme(address string, schemes ...string) bool {
	parsed, err := url.Parse(address)
	return err == nil && slices.Contains(schemes, parsed.Scheme)
}

var errTooLong = errors.New("the README's HTML is too long")

// boundedBuffer takes at most maxReadmeHTML bytes.
type boundedBuffer struct {
	text strings.Builder
	full bool
}

func (b *boundedBuffer) Write(data []byte) (int, error) {
	b.full = b.full || b.text.Len()+len(data) > maxReadmeHTML
	if b.full {
		return 0, errTooLong
	}
	return b.text.Write(data)
}
