package server

import (
	"net/http"
	"strings"
	"unicode"

	"ext/internal/extension"
	"ext/internal/publish"
)

// address returns the server's address as a browser's user would give it to ext.
func (s *Server) address(r *http.Request) string {
	if s.options.PublicURL != "" {
		return strings.TrimRight(s.options.PublicURL, "/")
	}
	scheme := "http"
	if r.TLS != nil || r.Header.Get("X-Forwarded-Proto") == "https" {
		scheme = "https"
	}
	return scheme + "://" + r.Host + strings.TrimRight(r.Header.Get("X-Forwarded-Prefix"), "/")
}

// installCommand returns the command that installs a package, safe to paste into sh, PowerShell and cmd alike. Those shells
// agree on no way to quote every character, and ext takes some ids for files or flags, so such a package is named by its
// address.
func installCommand(p *publish.Package, withVersion bool, address string) string {
	server, ok := shellWord(address)
	if !ok {
		address, server = "SERVER", "SERVER"
	}
	spec := p.ID
	if withVersion {
		spec += "@" + extension.Exactly(p.Version).String()
	}
	word, ok := shellWord(spec)
	if !ok || strings.ContainsAny(p.ID, "/@") || strings.HasPrefix(p.ID, "-") || extension.PackageSuffix(spec) != "" {
		word = `"` + address + "/" + p.DownloadURL + `" --sha256 ` + p.Hash
	}
	return "ext install " + word + " --server " + server
}

// shellWord quotes text if it needs that, and fails if it has a character that some shell reads even within quotes.
func shellWord(text string) (word string, ok bool) {
	bare := func(r rune) bool {
		isAlphanumeric := r < unicode.MaxASCII && (unicode.IsLetter(r) || unicode.IsDigit(r))
		return isAlphanumeric || strings.ContainsRune("._-+:/@", r)
	}
	if !strings.ContainsFunc(text, func(r rune) bool { return !bare(r) }) {
		return text, true
	}
	return `"` + text + `"`, !strings.ContainsFunc(text, func(r rune) bool {
		return !bare(r) && !unicode.IsLetter(r) && !strings.ContainsRune(" #,=~()[]{}", r)
	})
}
