package main

import (
	"encoding/base64"
	"fmt"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
)

func TestIsolatedSendsNoStoredLogin(t *testing.T) {
	var gotLogin atomic.Bool
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.Header.Get("Authorization") != "" {
			gotLogin.Store(true)
		}
		w.Header().Set("WWW-Authenticate", `Basic realm="test"`)
		w.WriteHeader(http.StatusUnauthorized)
	}))
	defer server.Close()
	host, feed := strings.TrimPrefix(server.URL, "http://"), server.URL+"/v3/index.json"
	for _, stored := range []struct{ file, content, server string }{
		{"netrc", "machine 127.0.0.1 login customer password hunter2", server.URL + "/Extension"},
		{"config.json", fmt.Sprintf(`{"auths": {%q: {"auth": %q}}}`, host, base64.StdEncoding.EncodeToString([]byte("customer:hunter2"))), "oci+http://" + host + "/team"},
		{"nuget.config", `<configuration><packageSources><add key="f" value="` + feed + `"/></packageSources><packageSourceCredentials><f>` +
			`<add key="Username" value="customer"/><add key="ClearTextPassword" value="hunter2"/></f></packageSourceCredentials></configuration>`, feed},
	} {
		s := newSandbox(t)
		s.write(stored.file, []byte(stored.content))
		for _, isolated := range []bool{false, true} {
			gotLogin.Store(false)
			command := s.command("ext", "info", "a", "--server", stored.server, fmt.Sprint("--isolated=", isolated))
			command.Env = append(command.Env, "NETRC="+filepath.Join(s.dir, "netrc"), "DOCKER_CONFIG="+s.dir)
			if output, _ := command.CombinedOutput(); gotLogin.Load() == isolated {
				t.Errorf("%s with --isolated=%v: a login was sent: %v\n%s", stored.file, isolated, gotLogin.Load(), output)
			}
		}
	}
}
