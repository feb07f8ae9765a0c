package main

import (
	"errors"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/rogpeppe/go-internal/testscript"

	"ext/internal/remote/source/oci/ocitest"
)

// oci VARIABLE [-hosted | -nolist]
// runs docker-registry until the script ends, with its host and port in the variable and its log in VARIABLE/registry.log.
// It logs in as `docker login` would. With -hosted, the registry denies a repository that does not exist. With -nolist, it denies every list of tags.
func ociCommand(ts *testscript.TestScript, _ bool, args []string) {
	dir, docker := ts.MkAbs(args[0]), filepath.Join(ts.Getenv("HOME"), ".docker")
	ts.Check(errors.Join(os.Mkdir(dir, 0o777), os.MkdirAll(docker, 0o777)))
	registry, err := ocitest.Start(dir)
	ts.Check(err)
	ts.Defer(registry.Stop)
	host := registry.Host
	if noList := slices.Contains(args, "-nolist"); noList || slices.Contains(args, "-hosted") {
		proxy := httputil.NewSingleHostReverseProxy(&url.URL{Scheme: "http", Host: host})
		proxy.ModifyResponse = func(response *http.Response) error {
			if (noList || response.StatusCode == http.StatusNotFound) && strings.HasSuffix(response.Request.URL.Path, "/tags/list") {
				response.StatusCode = http.StatusForbidden
			}
			return nil
		}
		front := httptest.NewServer(proxy)
		ts.Defer(front.Close)
		host = front.Listener.Addr().String()
	}
	ts.Setenv(args[0], host)
	ts.Check(os.WriteFile(filepath.Join(docker, "config.json"), []byte(ocitest.DockerConfig(host)), 0o600))
}
