//go:build linux

package main

import (
	"fmt"
	"os/exec"
	"slices"
	"strings"
)

// peer is a way to install a server's packages.
type peer struct {
	name string
	// folder is where it installs to, below its home.
	folder string
	// programs must be on the PATH.
	programs []string
	// prepare lays out what the tool needs, which is not timed, and returns its command line.
	prepare func(h home, s *server) ([]string, error)
	// warmFlags are added for an install from a lock file.
	warmFlags []string
}

func (p peer) isInstalled() bool {
	return !slices.ContainsFunc(p.programs, func(program string) bool {
		_, err := exec.LookPath(program)
		return err != nil
	})
}

// extWith returns ext itself. A later flag overrides an earlier one.
func (b *bench) extWith(flags ...string) peer {
	return peer{name: strings.TrimSpace("ext " + strings.Join(flags, " ")), folder: "extensions", prepare: func(_ home, s *server) ([]string, error) {
		registry := s.URL
		if s.workload.spareReleases > 0 {
			registry += "/index.json" // so that ext has to read all the releases
		}
		return slices.Concat([]string{b.ext, "install", "--server", registry}, s.names(s.workload.roots()), flags), nil
	}}
}

// others returns the tools that ext is compared with.
func others() []peer {
	return []peer{
		{name: "krew", folder: ".krew/store", programs: []string{"krew", "git"}, prepare: prepareKrew},
		{name: "curl, sha256sum, unzip", folder: "out", programs: []string{"curl", "sha256sum", "unzip"}, prepare: prepareShell},
		bun(),
		bunAndSync(),
	}
}

func bun() peer {
	return peer{name: "bun", folder: "node_modules", programs: []string{"bun"}, prepare: prepareBun}
}

func bunAndSync() peer {
	return peer{name: "bun, then sync", folder: "node_modules", programs: []string{"bun", "sync"}, prepare: prepareBunAndSync}
}

// prepareKrew writes a local plugin index. krew and the shell know no dependencies, so they are given every name.
func prepareKrew(h home, s *server) ([]string, error) {
	const index = ".krew/index/default"
	const plugin = `apiVersion: krew.googlecontainertools.github.com/v1alpha2
kind: Plugin
metadata: {name: %s}
spec:
  version: v1.0.0
  shortDescription: a benchmark's package
  platforms:
    - {selector: {matchLabels: {os: linux}}, uri: "%s/%s", sha256: "%s", bin: %s}
`
	for _, release := range s.releases {
		if err := h.write(index+"/plugins/"+release.ID+".yaml", fmt.Sprintf(plugin, release.ID, s.URL, release.DownloadURL, release.Hash, payloadName(0))); err != nil {
			return nil, err
		}
	}
	_, err := h.time("sh", "-ec", "mkdir .krew/receipts; cd "+index+`; git init --quiet; git remote add origin "$PWD"`)
	return append([]string{"krew", "install", "--no-update-index"}, s.names(len(s.releases))...), err
}

// prepareShell returns what a person would script without a package manager: download, check and unzip, one by one.
func prepareShell(h home, s *server) ([]string, error) {
	var list strings.Builder
	for _, release := range s.releases {
		fmt.Fprintln(&list, release.ID, release.Hash)
	}
	const script = `mkdir out
while read -r name hash; do
	curl --fail --silent --output "$name.zip" "$0/Download/$name"
	echo "$hash $name.zip" | sha256sum --check --status
	unzip -q "$name.zip" -d "out/$name"
done < list`
	return []string{"sh", "-ec", script, s.URL}, h.write("list", list.String())
}

func prepareBun(h home, s *server) ([]string, error) {
	project := npmVersionOf(&builtPackage{name: "project", version: "1.0.0", needs: s.names(s.workload.roots())})
	return []string{"bun", "install", "--registry", s.URL + "/npm/"}, h.write("package.json", string(asJSON(project)))
}

// prepareBunAndSync flushes bun's work afterwards, which makes it as durable as ext's.
func prepareBunAndSync(h home, s *server) ([]string, error) {
	line, err := prepareBun(h, s)
	return append([]string{"sh", "-ec", `"$@"; sync -f .`, "sh"}, line...), err
}
