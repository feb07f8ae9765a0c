package delta

import (
	"context"
	"errors"
	"io"
	"mime"
	"mime/multipart"
	"slices"
	"strings"

	"ext/internal/remote/web"
)

const (
	// rangesPerRequest is the most that Apache takes by default. Its Range header also stays within nginx's 8 KiB.
	rangesPerRequest = 200
	// multipartCost is about what the boundary and the headers of one range take.
	multipartCost = 160

	errNoMultipart = doubt("the server does not send several ranges in one response")
)

// fetchTogether returns the bytes of many small spans, with one request for many of them.
// With an error it returns those that have arrived.
func (s *server) fetchTogether(ctx context.Context, spans []span) ([][]byte, error) {
	var fetched [][]byte
	for batch := range slices.Chunk(spans, rangesPerRequest) {
		var data [][]byte
		err := s.client.Retry(ctx, func() (err error) {
			// A single range is not answered as a multipart.
			if len(batch) == 1 {
				data, err = s.fetchEach(ctx, batch)
			} else {
				data, err = s.fetchBatch(ctx, batch)
			}
			return err
		})
		if err != nil {
			return fetched, err
		}
		fetched = append(fetched, data...)
	}
	return fetched, nil
}

// fetchBatch fetches several spans with one request. It accepts only a response that has exactly those spans, in their order.
func (s *server) fetchBatch(ctx context.Context, spans []span) ([][]byte, error) {
	ranges := make([]string, len(spans))
	var most int64 = requestCost
	for i, wanted := range spans {
		ranges[i] = wanted.text()
		most += wanted.size() + 2*multipartCost
	}
	response, err := s.open(ctx, strings.Join(ranges, ","), true)
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	mediaType, parameters, _ := mime.ParseMediaType(response.Header.Get("Content-Type"))
	if mediaType != "multipart/byteranges" {
		return nil, errNoMultipart
	}
	body := &io.LimitedReader{R: response.Body, N: most}
	defer func() { s.received.Add(most - body.N) }()
	fetched, err := s.readParts(multipart.NewReader(body, parameters["boundary"]), spans)
	if err != nil && ctx.Err() == nil && !errors.As(err, new(*web.Fault)) {
		return nil, errNoMultipart
	}
	return fetched, err
}

func (s *server) readParts(reader *multipart.Reader, spans []span) ([][]byte, error) {
	fetched := make([][]byte, len(spans))
	for i, wanted := range spans {
		received, err := reader.NextRawPart()
		if err != nil {
			return nil, err
		}
		if sent, total, ok := rangeOf(received.Header.Get("Content-Range")); !ok || sent != wanted || !s.begins(wanted, sent, total) {
			return nil, errWrongRange
		}
		fetched[i] = make([]byte, wanted.size())
		if _, err := io.ReadFull(received, fetched[i]); err != nil {
			return nil, err
		}
	}
	// Reading the last boundary lets the connection serve the next request.
	_, _ = reader.NextRawPart()
	return fetched, nil
}
