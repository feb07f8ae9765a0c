package server

import (
	"net/http"
	"slices"
	"strings"

	"ext/internal/extension"
	"ext/internal/publish"
)

// route is a handler and who may call it how. rest is what follows the route's name in the path.
type route struct {
	methods string
	needs   permission
	handle  func(w http.ResponseWriter, r *http.Request, rest string) error
}

const reading = "GET, HEAD"

// route finds a request's handler, checks its token and method, and runs it. http.ServeMux does not fit: unlike .NET's servers
// it matches case, and it redirects paths that an id can form.
func (s *Server) route(w http.ResponseWriter, r *http.Request) error {
	path := strings.TrimLeft(r.URL.Path, "/")
	// GeneralUpdate's own samples end their address in /Extension.
	if first, rest, hasRest := strings.Cut(path, "/"); strings.EqualFold(first, "Extension") && !s.isFile(path) {
		if !hasRest {
			// Relative, so that it holds behind a proxy.
			w.Header().Set("Location", first+"/")
			w.WriteHeader(http.StatusTemporaryRedirect)
			return nil
		}
		path = strings.TrimLeft(rest, "/")
	}
	found, rest := s.find(path)
	if err := s.authorize(w, r, found.needs); err != nil {
		return err
	}
	if !slices.Contains(strings.Split(found.methods, ", "), r.Method) {
		w.Header().Set("Allow", found.methods)
		return &statusError{http.StatusMethodNotAllowed, "this address takes only " + found.methods, ""}
	}
	return found.handle(w, r, rest)
}

func (s *Server) isFile(path string) bool {
	return s.watcher.listing.Load().File(strings.TrimSuffix(path, extension.SignatureSuffix)) != nil
}

// find returns the route of a path, and the part of the path that follows the route's name. A package's file wins over a route
// of the same name.
func (s *Server) find(path string) (found route, rest string) {
	first, rest, _ := strings.Cut(path, "/")
	switch name := strings.ToLower(first); {
	case s.isFile(path):
	case name == "download":
		return route{reading, mayRead, s.download}, rest
	case name == "publish":
		return route{"PUT", mayPublish, s.publish}, rest
	case name == "withdraw":
		return route{"PUT, DELETE", mayPublish, s.withdraw}, rest
	case rest != "":
	case name == "":
		return route{reading, mayRead, s.browse}, ""
	case name == "query":
		return route{"GET, HEAD, POST", mayRead, s.query}, ""
	case name == "health", name == "healthz":
		return route{reading, mayProbe, s.health}, ""
	case name == extension.IndexFile, name == publish.RepositoryFile:
		return route{reading, mayRead, s.index}, name
	}
	return route{reading, mayRead, s.file}, path
}

func (s *Server) health(w http.ResponseWriter, _ *http.Request, _ string) error {
	if s.watcher.failing.Load() {
		return &statusError{http.StatusServiceUnavailable, "the server cannot read its folder", "its log has the cause"}
	}
	send(w, http.StatusOK, envelope[struct{}]{Message: "OK"})
	return nil
}
