package web

import (
	"bufio"
	"io"
	"net/url"
	"os/exec"
	"strings"
	"testing"

	"ext/internal/publish/publishtest"
)

// Go's own server cannot renegotiate, so OpenSSL's plays IIS: it asks for the certificate only once it has seen the request.
func TestClientCertificateAfterARenegotiation(t *testing.T) {
	publishtest.Need(t, "openssl")
	serverID, me := newIdentity(t, "server"), newIdentity(t, "me")
	server := exec.CommandContext(t.Context(), "openssl", "s_server", "-accept", "127.0.0.1:0", "-tls1_2", "-alpn", "h2,http/1.1", "-state",
		"-no_resumption_on_reneg", "-cert", serverID.certificateFile, "-key", serverID.keyFile, "-CAfile", me.certificateFile)
	commands, err := server.StdinPipe()
	must(t, err)
	output, err := server.StdoutPipe()
	must(t, err)
	server.Stderr = server.Stdout
	must(t, server.Start())
	t.Cleanup(func() { _ = server.Wait() }) // the test's context has killed it

	listening := make(chan string, 1)
	go func() {
		defer close(listening)
		certified := false
		for lines := bufio.NewScanner(output); lines.Scan(); {
			switch line := lines.Text(); {
			case strings.HasPrefix(line, "ACCEPT "):
				listening <- strings.TrimPrefix(line, "ACCEPT ")
			case strings.HasPrefix(line, "GET "):
				_, _ = io.WriteString(commands, "R\n")
			case strings.HasPrefix(line, "depth=0") && strings.HasSuffix(line, "me"):
				certified = true
			case certified && strings.Contains(line, "write finished"):
				_, _ = io.WriteString(commands, "HTTP/1.1 200 OK\r\nContent-Length: 7\r\n\r\nwelcome")
			}
		}
	}()
	address := parse("https://" + <-listening)
	options := Options{Servers: []*url.URL{address}, TLS: TLS{serverID.certificateFile, me.certificateFile, me.keyFile}}
	wantText(t, options, Request{URL: address}, "welcome")
}
