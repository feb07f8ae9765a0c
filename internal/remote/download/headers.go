package download

import (
	"mime"
	"net/http"
	"path"
	"strconv"
	"strings"
	"time"
	"unicode"

	"ext/internal/extension"
)

// ContentRange is a parsed Content-Range header. Its Total is 0 if the server does not know the file's size.
type ContentRange struct{ First, Last, Total int64 }

// ParseContentRange reads "bytes first-last/total". The numbers have at most 62 bits, so that sums cannot overflow.
func ParseContentRange(text string) (ContentRange, bool) {
	text, hasUnit := strings.CutPrefix(strings.ToLower(strings.TrimSpace(text)), "bytes")
	bounds, totalText, _ := strings.Cut(strings.TrimLeft(text, " ="), "/")
	firstText, lastText, _ := strings.Cut(bounds, "-")
	first, firstErr := strconv.ParseUint(firstText, 10, 62)
	last, lastErr := strconv.ParseUint(lastText, 10, 62)
	if !hasUnit || firstErr != nil || lastErr != nil || last < first {
		return ContentRange{}, false
	}
	if totalText == "*" {
		return ContentRange{int64(first), int64(last), 0}, true
	}
	total, err := strconv.ParseUint(totalText, 10, 62)
	return ContentRange{int64(first), int64(last), int64(total)}, err == nil && last < total
}

// askForRest sets the headers that resume a download at offset.
func askForRest(header http.Header, offset int64, validator string) {
	if offset == 0 {
		return
	}
	header.Set("Range", "bytes="+strconv.FormatInt(offset, 10)+"-")
	if validator != "" && !strings.ContainsFunc(validator, unicode.IsControl) {
		header.Set("If-Range", validator)
	}
}

// validatorOf returns what If-Range may carry: a strong ETag, else a date too old for the file to have changed within its second.
func validatorOf(header http.Header) string {
	if tag := header.Get("ETag"); tag != "" && !strings.HasPrefix(tag, "W/") {
		return tag
	}
	modified, modifiedErr := http.ParseTime(header.Get("Last-Modified"))
	now, nowErr := http.ParseTime(header.Get("Date"))
	if modifiedErr == nil && nowErr == nil && now.Sub(modified) >= time.Second {
		return header.Get("Last-Modified")
	}
	return ""
}

// contradicts reports whether the ETag or date of a response differs from validator, and so names another version of the file.
func contradicts(header http.Header, validator string) bool {
	tag, date := header.Get("ETag"), header.Get("Last-Modified")
	if _, err := http.ParseTime(validator); err == nil {
		return date != "" && date != validator
	}
	return (tag != "" && tag != validator) || strings.ContainsFunc(validator, unicode.IsControl)
}

// endsByClosing reports whether the server ends the body by closing the connection, so that a cut would look like its end.
func endsByClosing(response *http.Response) bool {
	return response.ProtoMajor == 1 && response.ContentLength < 0 && len(response.TransferEncoding) == 0
}

// SuggestedName returns a plain file name from Content-Disposition, else from where the redirects ended, else "".
func SuggestedName(response *http.Response) string {
	if _, parameters, err := mime.ParseMediaType(response.Header.Get("Content-Disposition")); err == nil {
		if name := path.Base(strings.ReplaceAll(parameters["filename"], `\`, "/")); extension.IsPlainName(name, 0) {
			return name
		}
	}
	if name := path.Base(response.Request.URL.Path); extension.PackageSuffix(name) != "" && extension.IsPlainName(name, 0) {
		return name
	}
	return ""
}
