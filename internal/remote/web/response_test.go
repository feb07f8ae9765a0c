package web

import (
	"fmt"
	"net/http"
	"testing"
)

func TestRefusalHasTheServersReason(t *testing.T) {
	for _, c := range []struct{ phrase, body, want string }{
		{"The readme is missing", "", "The readme is missing"},
		{"The readme is missing", "The readme is missing", "The readme is missing"},
		{"The readme is missing", "<html><body>Error</body></html>", "The readme is missing"},
		{"The readme is missing", "See the manual", "The readme is missing: See the manual"},
		{"Bad Request", "The <readme> is missing", "The <readme> is missing"},
		{"Bad Request", "\x00\x01", ""},
		{"Bad Request", `{"errors": [{"message": "manifest invalid", "detail": "unknown type"}]}`, "manifest invalid: unknown type"},
		{"Bad Request", `{"errors": [{"message": "manifest invalid", "detail": {"type": "x"}}]}`, `manifest invalid: {"type": "x"}`},
		{"Bad Request", `{"errors": [{"message": "manifest invalid", "detail": {}}]}`, "manifest invalid"},
	} {
		server := serve(t, func(w http.ResponseWriter, _ *http.Request) {
			connection, _, err := http.NewResponseController(w).Hijack()
			must(t, err)
			defer func() { _ = connection.Close() }()
			_, _ = fmt.Fprintf(connection, "HTTP/1.1 400 %s\r\nContent-Type: text/html\r\n\r\n%s", c.phrase, c.body)
		})
		if _, err := get(t, Options{}, Request{URL: server}); FaultOf(err).Reason != c.want {
			t.Errorf("%q and %q give %v, want the reason %q", c.phrase, c.body, err, c.want)
		}
	}
}
