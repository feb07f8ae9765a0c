package main

import (
	"bufio"
	"crypto/x509"
	"encoding/pem"
	"net"
	"net/http/httptest"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"time"

	"github.com/rogpeppe/go-internal/testscript"

	"ext/internal/remote/nginxtest"
)

// serve VARIABLE ext DIR [FLAG]...
// serve VARIABLE nginx DIR
// runs a server on loopback until the script ends, with its address in the variable and its log in VARIABLE.log.
// It must then stop cleanly on SIGTERM.
func serveCommand(ts *testscript.TestScript, _ bool, args []string) {
	log, err := os.Create(ts.MkAbs(args[0] + ".log"))
	ts.Check(err)
	defer log.Close()
	server, address := exec.Command("ext", append([]string{"serve", "--listen", "127.0.0.1:0"}, args[2:]...)...), ""
	if args[1] == "nginx" {
		server, address = nginxFor(ts, args[2])
	}
	server.Dir, server.Stderr, server.Env = ts.MkAbs("."), log, append(homeVariables(ts.Getenv("HOME")), "GOCOVERDIR="+ts.Getenv("GOCOVERDIR"))
	stdout, err := server.StdoutPipe()
	ts.Check(err)
	ts.Check(server.Start())
	ts.Defer(func() {
		if server.Process.Signal(syscall.SIGTERM) != nil {
			_, _ = server.Process.Kill(), server.Wait() // Windows has no such signal
		} else if err := server.Wait(); err != nil {
			ts.Fatalf("%s did not stop cleanly: %v", args[1], err)
		}
	})
	if address == "" {
		address, err = bufio.NewReader(stdout).ReadString('\n')
		ts.Check(err)
	}
	ts.Setenv(args[0], strings.TrimSpace(address))
	awaitListener(ts, strings.TrimSpace(address))
}

func nginxFor(ts *testscript.TestScript, dir string) (server *exec.Cmd, address string) {
	server, host, err := nginxtest.Config{Root: ts.MkAbs(dir)}.Command(ts.MkAbs("."))
	ts.Check(err)
	return server, "http://" + host
}

func awaitListener(ts *testscript.TestScript, address string) {
	_, host, _ := strings.Cut(address, "://")
	for deadline := time.Now().Add(time.Minute); time.Now().Before(deadline); time.Sleep(10 * time.Millisecond) {
		if conn, err := net.Dial("tcp", host); err == nil {
			ts.Check(conn.Close())
			return
		}
	}
	ts.Fatalf("nothing listens at %s", address)
}

// tlskeys CERTIFICATE KEY
// writes a self-signed certificate for 127.0.0.1 and its key.
func tlsKeysCommand(ts *testscript.TestScript, _ bool, args []string) {
	source := httptest.NewTLSServer(nil)
	defer source.Close()
	key, err := x509.MarshalPKCS8PrivateKey(source.TLS.Certificates[0].PrivateKey)
	ts.Check(err)
	for i, block := range []*pem.Block{{Type: "CERTIFICATE", Bytes: source.Certificate().Raw}, {Type: "PRIVATE KEY", Bytes: key}} {
		ts.Check(os.WriteFile(ts.MkAbs(args[i]), pem.EncodeToMemory(block), 0o600))
	}
}
