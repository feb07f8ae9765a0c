package delta

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"io"
	"maps"
	"net/http"
	"slices"
	"sync/atomic"

	"golang.org/x/sync/semaphore"

	"ext/internal/base/disk"
	"ext/internal/remote/download"
	"ext/internal/remote/web"
)

const (
	// requestCost is about what the headers of one response take.
	requestCost = 512

	errNoRanges   = doubt("the server does not honour Range")
	errWrongRange = doubt("the server sent another range than was asked for, or one of another file")
)

// server fetches ranges of the new zip. No validator is needed, since the hash shows if the file changes in between.
type server struct {
	client  *web.Client
	request web.Request
	slots   *semaphore.Weighted

	// size and fileName are set by fetchTail.
	size     int64
	fileName string
	// tail is as much of the file's end as has been fetched.
	tail []byte
	// whole is a response with the whole file, which is still open so that the plain download can read it.
	whole *http.Response

	received, requests atomic.Int64
}

// text returns a span as a Range header spells it.
func (s span) text() string { return fmt.Sprintf("%d-%d", s.start, s.end-1) }

// open requests the ranges, and returns the response if it is a 206. If the server sends the whole file instead and keepWhole
// is set, the response is kept in s.whole for the plain download. Only one goroutine may set keepWhole.
func (s *server) open(ctx context.Context, ranges string, keepWhole bool) (*http.Response, error) {
	request := s.request
	request.Header = http.Header{}
	maps.Copy(request.Header, s.request.Header)
	request.Header.Set("Accept-Encoding", "identity")
	request.Header.Set("Range", "bytes="+ranges)
	s.requests.Add(1)
	response, err := s.client.Do(ctx, request)
	if err != nil {
		return nil, err
	}
	sent, total, ok := rangeOf(response.Header.Get("Content-Range"))
	isWhole := response.StatusCode == http.StatusOK || (ok && sent == span{0, total})
	switch {
	case response.StatusCode != http.StatusOK && response.StatusCode != http.StatusPartialContent:
		return nil, web.Refusal(request, response)
	case !isWhole:
		return response, nil
	case keepWhole:
		s.whole = response
	default:
		response.Body.Close()
	}
	return nil, errNoRanges
}

// rangeOf returns the span that a Content-Range names, and the size of the file, which is 0 if the server does not say.
func rangeOf(contentRange string) (s span, total int64, ok bool) {
	parsed, ok := download.ParseContentRange(contentRange)
	return span{parsed.First, parsed.Last + 1}, parsed.Total, ok
}

// fetchTail fetches the last length bytes of the new zip, and learns its size. listedSize is the size that the registry gave, or 0.
func (s *server) fetchTail(ctx context.Context, listedSize, length int64) error {
	// Azure ignores a range that counts from the end, so that form is used only where there is no other.
	ranges := fmt.Sprint("-", length)
	if listedSize > 0 {
		ranges = span{listedSize - length, listedSize}.text()
	}
	var tail bytes.Buffer
	var wanted span
	err := s.client.Retry(ctx, func() error {
		response, err := s.open(ctx, ranges, true)
		if err != nil {
			return err
		}
		defer response.Body.Close()
		sent, total, ok := rangeOf(response.Header.Get("Content-Range"))
		s.size, s.fileName = cmp.Or(listedSize, total), download.SuggestedName(response)
		wanted = span{max(s.size-length, 0), s.size}
		if !ok || !s.begins(wanted, sent, total) {
			return errWrongRange
		}
		tail.Reset()
		_, err = s.receive(ctx, response.Body, sent, &tail)
		return err
	})
	if err == nil {
		err = s.fetch(ctx, span{wanted.start + int64(tail.Len()), wanted.end}, &tail, true)
	}
	s.tail = tail.Bytes()
	return err
}

// begins reports whether what the server sent is the wanted span of our file, or the start of it. Some servers cap a range's size.
func (s *server) begins(wanted, sent span, total int64) bool {
	return sent.start == wanted.start && sent.end <= wanted.end && (total == 0 || total == s.size)
}

// tailFrom returns the bytes of the new zip from an offset to its end. It fetches only those that it does not have yet.
func (s *server) tailFrom(ctx context.Context, offset int64) ([]byte, error) {
	have := s.size - int64(len(s.tail))
	if offset < have {
		var more bytes.Buffer
		if err := s.fetch(ctx, span{offset, have}, &more, true); err != nil {
			return nil, err
		}
		s.tail, have = slices.Concat(more.Bytes(), s.tail), offset
	}
	return s.tail[offset-have:], nil
}

// withTail appends a part for the end of the zip, which was fetched with its directory, so that it is not fetched again.
func (s *server) withTail(parts []part) []part {
	have := s.size - int64(len(s.tail))
	start := have
	if len(parts) > 0 {
		start = max(start, parts[len(parts)-1].end)
	}
	return append(parts, part{span: span{start, s.size}, data: s.tail[start-have:]})
}

// fetch writes a span to out. After a cut it goes on where it stopped.
func (s *server) fetch(ctx context.Context, wanted span, out io.Writer, keepWhole bool) error {
	return s.client.Retry(ctx, func() error {
		before := wanted.start
		for wanted.size() > 0 {
			n, err := s.fetchOnce(ctx, wanted, out, keepWhole)
			wanted.start += n
			if fault := web.FaultOf(err); fault.Transient {
				fault.Advanced = wanted.start > before
				return &fault
			}
			if err != nil {
				return err
			}
		}
		return nil
	})
}

// fetchOnce makes one request, and returns how many bytes it wrote.
func (s *server) fetchOnce(ctx context.Context, wanted span, out io.Writer, keepWhole bool) (int64, error) {
	response, err := s.open(ctx, wanted.text(), keepWhole)
	if err != nil {
		return 0, err
	}
	defer response.Body.Close()
	sent, total, ok := rangeOf(response.Header.Get("Content-Range"))
	if !ok || !s.begins(wanted, sent, total) {
		return 0, errWrongRange
	}
	return s.receive(ctx, response.Body, sent, out)
}

// receive copies a body that should hold a span.
func (s *server) receive(ctx context.Context, body io.Reader, sent span, out io.Writer) (int64, error) {
	n, err := disk.Copy(ctx, out, io.LimitReader(body, sent.size()))
	s.received.Add(n)
	if err == nil && n < sent.size() {
		err = download.EndedEarly(s.request)
	}
	return n, err
}
