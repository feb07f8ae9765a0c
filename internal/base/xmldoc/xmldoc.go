// Package xmldoc reads XML, as people save it, into a small tree of elements.
//
// It ignores namespaces, loads no external entity, and bounds a document's size and depth. Every error names the file.
package xmldoc

import (
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"iter"
	"strings"

	"golang.org/x/text/encoding/htmlindex"

	"ext/internal/base/textfile"
)

const (
	maxDepth = 200
	// maxMarkup bounds the tags and attributes of a document, each of which takes far more memory than text.
	maxMarkup = 5_000_000
)

// Element is an XML element. Its methods take nil for an absent one, so look-ups can be chained.
type Element struct {
	// Name has no namespace prefix.
	Name string
	// Attrs are in the document's order, without namespace declarations.
	Attrs    []Attr
	Children []*Element
	Line     int

	text []byte
}

// Attr is an attribute. Its name keeps a namespace prefix, so that xsi:type is not taken for type.
type Attr struct{ Name, Value string }

// Attr returns an attribute's value, or "".
func (e *Element) Attr(name string) string {
	if e != nil {
		for _, attr := range e.Attrs {
			if attr.Name == name {
				return attr.Value
			}
		}
	}
	return ""
}

// Text returns all the text inside the element, without the space around it.
func (e *Element) Text() string {
	if e == nil {
		return ""
	}
	return string(bytes.TrimSpace(e.text))
}

// Child returns the first child of that name, or nil.
func (e *Element) Child(name string) *Element {
	for child := range e.All(name) {
		return child
	}
	return nil
}

// All yields the children of that name.
func (e *Element) All(name string) iter.Seq[*Element] {
	return func(yield func(*Element) bool) {
		if e == nil {
			return
		}
		for _, child := range e.Children {
			if child.Name == name && !yield(child) {
				return
			}
		}
	}
}

// Parse returns the root element of a manifest-sized document. An error starts with fileName:line.
func Parse(fileName string, data []byte) (*Element, error) {
	return ParseLarge(fileName, data, textfile.MaxSize)
}

// ParseLarge returns the root element of a document of up to limit bytes, such as a repository's index.
func ParseLarge(fileName string, data []byte, limit int) (*Element, error) {
	if len(data) > limit {
		return nil, fmt.Errorf("%s: %w", fileName, textfile.TooLarge(int64(limit)))
	}
	text := textfile.ToUTF8(data)
	hasByteOrderMark := !bytes.Equal(text, data)
	// Some old tools pad a file with zero bytes, or end it with Ctrl-Z.
	text = bytes.TrimRight(text, "\x00\x1a")
	if bytes.Count(text, []byte("<"))+bytes.Count(text, []byte("=")) > maxMarkup {
		return nil, fmt.Errorf("%s: %w of %d tags and attributes", fileName, textfile.ErrTooLarge, maxMarkup)
	}
	p := parser{decoder: xml.NewDecoder(bytes.NewReader(text)), text: make([]byte, 0, len(text)), decoded: hasByteOrderMark}
	p.decoder.CharsetReader = p.charsetReader
	if err := p.run(); err != nil {
		return nil, fmt.Errorf("%s:%d: %w", fileName, p.line, err)
	}
	return p.root, nil
}

// parser builds the tree from raw tokens. It matches the tags itself, so that an error can name the line of the opening tag.
type parser struct {
	decoder *xml.Decoder
	root    *Element
	open    []openElement
	line    int
	// text is the character data of the whole document, of which each element keeps its stretch.
	text []byte
	// decoded is set once a byte-order mark or a declaration has settled the encoding. No later declaration changes it.
	decoded bool
}

// openElement is an element whose end tag has not been read yet.
type openElement struct {
	*Element
	tag       xml.Name
	textStart int
}

// charsetReader converts the rest of the document from the encoding that its declaration names.
func (p *parser) charsetReader(label string, rest io.Reader) (io.Reader, error) {
	// A document without a byte-order mark is not in UTF-16, whatever it declares:
	// .NET's StringWriter declares UTF-16 for text that is then saved as UTF-8.
	if p.decoded || strings.EqualFold(label, "utf-16") {
		return rest, nil
	}
	p.decoded = true
	charset, err := htmlindex.Get(label)
	if err != nil {
		return nil, errors.New("this encoding is not supported; save the file as UTF-8")
	}
	return charset.NewDecoder().Reader(rest), nil
}

// run reads tokens to the end of the document. After an error, line is where it was found.
func (p *parser) run() error {
	for {
		p.line, _ = p.decoder.InputPos()
		token, err := p.decoder.RawToken()
		if syntax, ok := errors.AsType[*xml.SyntaxError](err); ok {
			p.line = syntax.Line
			if syntax.Msg == "invalid UTF-8" {
				return errors.New("its encoding is not UTF-8, and it declares no other; save it as UTF-8")
			}
			return errors.New("malformed XML: " + syntax.Msg)
		}
		if errors.Is(err, io.EOF) {
			return p.finish()
		}
		switch token := token.(type) {
		case xml.StartElement:
			err = p.start(token)
		case xml.EndElement:
			err = p.end(token)
		case xml.CharData:
			err = p.characters(token)
		}
		if err != nil {
			return err
		}
	}
}

// start opens an element as a child of the innermost open one, or as the root.
func (p *parser) start(tag xml.StartElement) error {
	element := &Element{Name: tag.Name.Local, Line: p.line}
	switch {
	case len(p.open) == maxDepth:
		return fmt.Errorf("elements nest deeper than the limit of %d levels", maxDepth)
	case len(p.open) > 0:
		parent := p.open[len(p.open)-1]
		parent.Children = append(parent.Children, element)
	case p.root != nil:
		return fmt.Errorf("<%s> follows the end of the root element <%s>", element.Name, p.root.Name)
	default:
		p.root = element
	}
	p.open = append(p.open, openElement{element, tag.Name, len(p.text)})
	seen := map[xml.Name]bool{}
	for _, attr := range tag.Attr {
		name := qualified(attr.Name)
		if seen[attr.Name] {
			return fmt.Errorf("<%s> has the attribute %s twice", element.Name, name)
		}
		seen[attr.Name] = true
		if name != "xmlns" && attr.Name.Space != "xmlns" {
			element.Attrs = append(element.Attrs, Attr{name, attr.Value})
		}
	}
	return nil
}

// end closes the innermost open element, which must have the same name.
func (p *parser) end(tag xml.EndElement) error {
	if len(p.open) == 0 {
		return fmt.Errorf("</%s> closes nothing", qualified(tag.Name))
	}
	last := p.open[len(p.open)-1]
	if last.tag != tag.Name {
		return fmt.Errorf("<%s> of line %d is closed by </%s>", qualified(last.tag), last.Line, qualified(tag.Name))
	}
	last.text = p.text[last.textStart:]
	p.open = p.open[:len(p.open)-1]
	return nil
}

// characters collects text. Outside the root element only white space is allowed.
func (p *parser) characters(data []byte) error {
	if len(p.open) > 0 {
		p.text = append(p.text, data...)
	} else if stray := bytes.TrimLeft(data, " \t\r\n"); len(stray) > 0 {
		p.line += textfile.Line(data, len(data)-len(stray)) - 1
		return errors.New("this is not XML: there is text outside the root element")
	}
	return nil
}

// finish checks at the end of the file that there was a root element, and that it was closed.
func (p *parser) finish() error {
	if len(p.open) > 0 {
		last := p.open[len(p.open)-1]
		return fmt.Errorf("the file ends before <%s> of line %d is closed", last.Name, last.Line)
	}
	if p.root == nil {
		return errors.New("there is no XML element")
	}
	return nil
}

// qualified returns a name as it was written, with its prefix.
func qualified(name xml.Name) string {
	return strings.TrimPrefix(name.Space+":"+name.Local, ":")
}
