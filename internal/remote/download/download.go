// Package download fills a partial file from one address, resuming where it can, and checks what arrived.
// Bytes of two responses are joined only if a hash or a validator shows that they are of one file.
package download

import (
	"bufio"
	"cmp"
	"context"
	"io"
	"maps"
	"net/http"
	"strings"

	"ext/internal/base/disk"
	"ext/internal/base/failure"
	"ext/internal/remote/cache"
	"ext/internal/remote/web"
)

// sizeTolerance is how far a download may pass the size that its release states.
const sizeTolerance = 1 << 20

// Job says what to fetch.
type Job struct {
	Request  web.Request
	Expected Expected
	// Limit bounds any package. 0 is no bound.
	Limit int64
	// Progress may be nil. Its total is 0 while unknown.
	Progress func(done, total int64)
	// Response, if set, has the whole file, and came when a part was asked for. Run reads and closes it.
	Response *http.Response
}

// transfer is the state of one Run, across its retries.
type transfer struct {
	Job
	client  *web.Client
	partial *cache.Partial
	// validator identifies the version of the file that the partial holds.
	validator string
	// resource identifies the address that gave the validator, which means nothing at another.
	resource string
	// encoding is the Content-Encoding of the last response.
	encoding string
	total    int64
	// furthest is the most that the partial has held. A try that passes it does not count as a failure.
	furthest int64
	// spliced is set while the partial holds bytes of more than one response.
	spliced  bool
	fileName string
}

// Run leaves the wanted bytes in partial, and returns the file name that the server suggests, if any.
// After an error the partial holds only what is worth resuming.
func Run(ctx context.Context, client *web.Client, partial *cache.Partial, job Job) (fileName string, err error) {
	if job.Response != nil {
		defer job.Response.Body.Close()
	}
	if job.Limit > 0 && job.Expected.SureSize() > job.Limit {
		return "", job.Expected.OverLimit(job.Limit)
	}
	t := &transfer{Job: job, client: client, partial: partial, total: job.Expected.Size}
	t.validator, t.resource, _ = strings.Cut(partial.Validator(), "\n")
	if partial.Size() > 0 && partial.Hash() == job.Expected.Hash {
		t.report()
		return "", nil
	}
	err = client.Retry(ctx, func() error { return t.try(ctx) })
	if failure.KindOf(err) == failure.Integrity {
		_ = partial.Reset() // wrong bytes that stay are caught again by the next run
	}
	return t.fileName, err
}

// try is one attempt of Run. It sends requests for the rest of the file until that is whole or something fails.
func (t *transfer) try(ctx context.Context) error {
	before := t.furthest
	for resume := true; ; {
		outcome, err := t.request(ctx, resume)
		if fault := web.FaultOf(err); fault.Transient {
			// The last byte may have arrived just before the cut.
			if t.partial.Size() > 0 && t.partial.Hash() == t.Expected.Hash {
				return nil
			}
			fault.Advanced = t.furthest > before
			return &fault
		}
		if err != nil {
			return err
		}
		if outcome == finished {
			err := t.check(ctx)
			if failure.KindOf(err) != failure.Integrity || !t.spliced {
				return err
			}
		}
		// The server refused to resume, or the joined parts are wrong. One download from the start is worth a try.
		if outcome != unfinished {
			if !resume {
				return t.badRange()
			}
			resume = false
			if err := t.partial.Reset(); err != nil {
				return err
			}
		}
	}
}

// outcome says what to do after a request.
type outcome int

const (
	// finished means that the partial holds the whole file, not yet checked.
	finished outcome = iota
	// unfinished follows a range that was whole but did not reach the end of the file.
	unfinished
	// startOver means that the server cannot continue the bytes that the partial holds.
	startOver
)

// request asks for the rest of the file, and appends what arrives. mayResume is false once this attempt has
// started over, and a server's refusal of the range is then an error and no reason to start over again.
func (t *transfer) request(ctx context.Context, mayResume bool) (outcome, error) {
	request, offset := t.Request, int64(0)
	request.Header = http.Header{}
	maps.Copy(request.Header, t.Request.Header)
	// Offsets and hashes count the bytes of the file itself, so it must not be compressed on the way.
	request.Header.Set("Accept-Encoding", "identity")
	// Resuming is safe only if a hash or a validator would show that the file has changed.
	if t.Expected.Hash != "" || t.validator != "" {
		offset = t.partial.Size()
	}
	askForRest(request.Header, offset, t.validator)
	response, err := t.send(ctx, request)
	if err != nil {
		return 0, err
	}
	defer response.Body.Close()
	switch status := response.StatusCode; {
	case status == http.StatusOK:
		t.total = max(response.ContentLength, 0)
		return finished, t.receive(ctx, response, 0)
	case status == http.StatusPartialContent:
		return t.receiveRange(ctx, response, offset)
	case offset > 0 && mayResume && (status == http.StatusRequestedRangeNotSatisfiable || status == http.StatusPreconditionFailed):
		return startOver, nil
	}
	return 0, web.Refusal(request, response)
}

// send makes a request, or returns Job.Response if that has not been used yet.
func (t *transfer) send(ctx context.Context, request web.Request) (*http.Response, error) {
	if response := t.Response; response != nil {
		t.Response = nil
		return response, nil
	}
	return t.client.Do(ctx, request)
}

// receiveRange takes a 206 response if it continues the same file at the right offset.
func (t *transfer) receiveRange(ctx context.Context, response *http.Response, offset int64) (outcome, error) {
	span, ok := ParseContentRange(response.Header.Get("Content-Range"))
	// Some servers honour Range and ignore If-Range. With a hash, that comes out at the end.
	isOtherFile := contradicts(response.Header, t.validator) || t.resourceOf(response) != t.resource
	changed := offset > 0 && t.Expected.Hash == "" && isOtherFile
	if !ok || span.First != offset || changed {
		return startOver, nil
	}
	t.total = span.Total
	if err := t.receive(ctx, response, offset); err != nil {
		return 0, err
	}
	size := t.partial.Size()
	switch {
	case size <= span.Last:
		return 0, EndedEarly(t.Request)
	case size >= cmp.Or(span.Total, t.Expected.Size):
		return finished, nil
	case t.Expected.Hash == "" && t.validator == "":
		return 0, t.badRange()
	}
	return unfinished, nil
}

// receive appends a response's body, which starts at offset.
func (t *transfer) receive(ctx context.Context, response *http.Response, offset int64) error {
	var body io.Reader = response.Body
	t.fileName = cmp.Or(SuggestedName(response), t.fileName)
	t.spliced, t.encoding = offset > 0, contentEncoding(response.Header)
	if !t.spliced {
		// Look before emptying the partial, which must survive a sign-in page.
		peeker := bufio.NewReaderSize(body, web.SniffLength)
		head, readErr := peeker.Peek(web.SniffLength)
		if err := web.CheckNotHTML(t.Request, response, head); err != nil {
			return err
		}
		if len(head) == 0 && readErr != io.EOF {
			return readErr
		}
		body = peeker
		if readErr != nil {
			body = io.MultiReader(io.LimitReader(peeker, int64(len(head))), failedReader{readErr})
		}
		if err := t.startAfresh(response); err != nil {
			return err
		}
	}
	if err := t.checkReceived(t.total); err != nil {
		return err
	}
	t.report()
	before := t.furthest
	if _, err := disk.Copy(ctx, t, body); err != nil {
		return err
	}
	if endsByClosing(response) && t.partial.Size() < t.Expected.Size && t.furthest > before && !t.isWholeGzip(ctx) {
		return EndedEarly(t.Request)
	}
	return nil
}

// failedReader repeats an error that peeking has consumed.
type failedReader struct{ err error }

func (r failedReader) Read([]byte) (int, error) { return 0, r.err }

// startAfresh empties the partial and records which version of the file is about to fill it.
func (t *transfer) startAfresh(response *http.Response) error {
	if err := t.partial.Reset(); err != nil {
		return err
	}
	// A hash makes resuming safe by itself, which spares most downloads a second file.
	t.validator, t.resource = validatorOf(response.Header), t.resourceOf(response)
	if t.Expected.Hash == "" && t.validator != "" {
		t.partial.SaveValidator(strings.TrimSuffix(t.validator+"\n"+t.resource, "\n"))
	}
	return nil
}

// resourceOf returns a key for where a redirect led, or "" without one. It leaves out the signature, which each redirect makes anew.
func (t *transfer) resourceOf(response *http.Response) string {
	where := web.Request{URL: response.Request.URL}.Where()
	if where == (web.Request{URL: t.Request.URL}).Where() {
		return ""
	}
	return cache.Key(where)
}

// Write stops a download as soon as it passes its limits, before it can fill the disk.
func (t *transfer) Write(data []byte) (int, error) {
	if err := t.checkReceived(t.partial.Size() + int64(len(data))); err != nil {
		return 0, err
	}
	n, err := t.partial.Write(data)
	t.furthest = max(t.furthest, t.partial.Size())
	t.report()
	return n, err
}

func (t *transfer) report() {
	if t.Progress == nil {
		return
	}
	done, total := t.partial.Size(), cmp.Or(t.total, t.Expected.Size)
	if total > 0 {
		total = max(total, done)
	}
	t.Progress(done, total)
}
