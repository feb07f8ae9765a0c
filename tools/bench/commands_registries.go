//go:build linux

package main

import (
	"bufio"
	"cmp"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"

	"ext/internal/publish/publishtest"
	"ext/internal/remote/source/nuget/feedtest"
	"ext/internal/remote/source/oci/ocitest"
)

// registryKind is one kind of registry that runs on loopback.
type registryKind struct {
	name string
	// program must be installed for it, if it is not "".
	program string
	// suffix ends the names of its packages, and pack makes one.
	suffix string
	pack   func(id, version string, needs []string) []byte
	// start runs an empty registry for the commands of a home.
	start func(b *bench, h home) (runningRegistry, error)
}

// runningRegistry says how ext reaches a registry.
type runningRegistry struct {
	// readAt and publishAt are its addresses, which differ for one that serves static files.
	readAt, publishAt string
	stop              func()
}

func registryKinds() []registryKind {
	return []registryKind{
		{"folder", "", ".zip", plainPackage, startFolder},
		{"index.json", "", ".zip", plainPackage, startStatic("index.json")},
		{"ext serve", "", ".zip", plainPackage, startServe},
		{"NuGet", "", ".nupkg", nugetPackage, startFeed},
		{"OCI", ocitest.Program, ".zip", plainPackage, startOCI},
		{"main.mrep", "", ".mpack", addinPackage, startStatic("main.mrep")},
	}
}

func plainPackage(id, version string, needs []string) []byte {
	return publishtest.Package(id, version, fmt.Sprintf(`"Dependencies": %q`, strings.Join(needs, ",")))
}

// nugetPackage names its dependencies in a manifest too, since a feed's packages would otherwise take them for private libraries.
func nugetPackage(id, version string, needs []string) []byte {
	var dependencies strings.Builder
	for _, need := range needs {
		fmt.Fprintf(&dependencies, `<dependency id="%s" version="1.0.0"/>`, need)
	}
	manifest := fmt.Sprintf(`{"Id": %q, "Version": %q, "Dependencies": %q}`, id, version, strings.Join(needs, ","))
	return feedtest.Package(id, version, dependencies.String(), "manifest.json", manifest, "payload.txt", id+version)
}

func addinPackage(id, version string, needs []string) []byte {
	var dependencies strings.Builder
	for _, need := range needs {
		fmt.Fprintf(&dependencies, `<Addin id="%s" version="1.0.0"/>`, need)
	}
	addin := fmt.Sprintf(`<Addin id="%s" version="%s" compatVersion="1.0.0"><Dependencies>%s</Dependencies></Addin>`, id, version, &dependencies)
	return publishtest.Zip("addin.info", addin, id+".addin.xml", addin)
}

func startFolder(_ *bench, h home) (runningRegistry, error) {
	dir := filepath.Join(string(h), "registry")
	return runningRegistry{dir, dir, func() {}}, os.Mkdir(dir, 0o777)
}

// startStatic returns the start of a web server for a folder that has this index.
func startStatic(index string) func(*bench, home) (runningRegistry, error) {
	return func(b *bench, h home) (runningRegistry, error) {
		folder, err := startFolder(b, h)
		if err == nil {
			_, err = h.time(b.ext, "index", folder.publishAt)
		}
		if err != nil {
			return folder, err
		}
		files := httptest.NewServer(http.FileServer(http.Dir(folder.publishAt)))
		return runningRegistry{files.URL + "/" + index, folder.publishAt, files.Close}, nil
	}
}

func startServe(b *bench, h home) (runningRegistry, error) {
	folder, err := startFolder(b, h)
	if err := cmp.Or(err, h.write("token", feedtest.APIKey)); err != nil {
		return folder, err
	}
	server := exec.Command(b.ext, "serve", folder.publishAt, "--listen", "127.0.0.1:0", "--publish-token-file", "token", "--quiet")
	server.Dir, server.Env = string(h), []string{"HOME=" + string(h)}
	out, err := server.StdoutPipe()
	if err == nil {
		err = server.Start()
	}
	if err != nil {
		return folder, err
	}
	stop := func() {
		_ = server.Process.Kill() // it may have ended by itself
		_ = server.Wait()         // it reports the kill
	}
	line, err := bufio.NewReader(out).ReadString('\n')
	if err != nil {
		stop()
		return folder, fmt.Errorf("ext serve did not start: %w", err)
	}
	address := strings.TrimSpace(line)
	return runningRegistry{address, address, stop}, nil
}

func startFeed(_ *bench, h home) (runningRegistry, error) {
	if err := h.write("token", feedtest.APIKey); err != nil {
		return runningRegistry{}, err
	}
	feed := feedtest.New(feedtest.Habits{})
	return runningRegistry{feed.URL, feed.URL, feed.Close}, nil
}

func startOCI(_ *bench, h home) (runningRegistry, error) {
	registry, err := ocitest.Start(string(h))
	if err != nil {
		return runningRegistry{}, err
	}
	if err := h.write(".docker/config.json", ocitest.DockerConfig(registry.Host)); err != nil {
		registry.Stop()
		return runningRegistry{}, err
	}
	address := "oci+http://" + registry.Host + "/bench"
	return runningRegistry{address, address, registry.Stop}, nil
}

// installedKinds returns the kinds of registry that can run here, and says which cannot.
func installedKinds() []registryKind {
	return slices.DeleteFunc(registryKinds(), func(kind registryKind) bool {
		if _, err := exec.LookPath(kind.program); kind.program != "" && err != nil {
			fmt.Printf("  %s: not installed\n", kind.program)
			return true
		}
		return false
	})
}
