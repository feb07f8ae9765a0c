package remote

import (
	"errors"
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"ext/internal/base/failure"
	"ext/internal/base/redact"
	"ext/internal/base/systemtest"
	"ext/internal/extension"
	"ext/internal/format/addin"
)

// everySource publishes the same three packages in each kind of registry.
func everySource(t *testing.T) (*fake, map[string]string) {
	f, dir := newFake(t), t.TempDir()
	f.add("Acme.Core", "1.0.0")
	f.add("Acme.Core", "1.10.0")
	f.add("Acme.Report", "2.0.0")
	var addins []*extension.Release
	for _, release := range f.releases {
		for _, kind := range []string{"plain", "indexed", "addins"} {
			write(t, filepath.Join(dir, kind, release.DownloadURL), packageBytes(release.ID, release.Version.String()))
		}
		twin := *release
		twin.Scheme = extension.CompatScheme
		addins = append(addins, &twin)
	}
	f.put("/api/index.json", indexOf(f.releases...))
	f.put("/api/main.mrep", addin.WriteRepository(addins))
	index := write(t, filepath.Join(dir, "indexed", "index.json"), indexOf(f.releases...))
	return f, map[string]string{
		"service":        f.api() + "/",
		"static index":   f.api() + "/index.json",
		"remote mrep":    f.api() + "/main.mrep",
		"folder":         filepath.Join(dir, "plain"),
		"file URL":       (&url.URL{Scheme: "file", Path: "/" + strings.TrimPrefix(filepath.ToSlash(dir), "/") + "/plain"}).String(),
		"indexed folder": filepath.Dir(index),
		"local index":    index,
		"local mrep":     write(t, filepath.Join(dir, "addins", "main.mrep"), addin.WriteRepository(addins)),
	}
}

func TestEverySource(t *testing.T) {
	f, servers := everySource(t)
	for kind, server := range servers {
		t.Run(kind, func(t *testing.T) {
			options := settings(t, server)
			use := func(c *Client) {
				for _, name := range []string{"Acme.Core", "acme.CORE"} {
					equal(t, names(lookUp(t, c, name)), "Acme.Core 1.10.0, Acme.Core 1.0.0")
				}
				equal(t, len(lookUp(t, c, "Acme")), 0)
				equal(t, names(search(t, c, extension.Filter{Text: "repo"})), "Acme.Report 2.0.0")
				equal(t, names(search(t, c, extension.Filter{ID: "acme.report"})), "Acme.Report 2.0.0")
				equal(t, fmt.Sprint(c.Completions(t.Context())), "[{Acme.Core Acme.Core  [1.10.0 1.0.0]} {Acme.Report Acme.Report  [2.0.0]}]")
				for _, release := range lookUp(t, c, "Acme.Core") {
					equal(t, fetch(t, c, release, Transfer{}).Hash, hashOf(packageBytes(release.ID, release.Version.String())))
				}
			}
			use(open(t, options))
			f.take()
			options.Offline = true
			use(open(t, options))
			equal(t, f.takePaths(), "")
			equal(t, len(warnings(options)), 0)
		})
	}
}

func TestLockedReleaseFromEverySource(t *testing.T) {
	f, servers := everySource(t)
	for kind, server := range servers {
		t.Run(kind, func(t *testing.T) {
			own := *lookUp(t, open(t, settings(t, server)), "Acme.Report")[0]
			own.Hash = f.releases[2].Hash
			foreign := own
			foreign.Source, foreign.DownloadURL = f.URL+"/gone", f.URL+"/gone/report.zip"
			sourceless := own
			sourceless.Source, sourceless.DownloadURL = "", ""
			f.take()

			fetch(t, open(t, settings(t, server)), &own, Transfer{})
			fetch(t, open(t, settings(t)), &own, Transfer{})
			if paths := f.takePaths(); strings.Count(paths, "/") != 3*strings.Count(paths, ".zip") {
				t.Errorf("a row's own address should be enough, but ext asked for %s", paths)
			}
			fetch(t, open(t, settings(t, t.TempDir(), server)), &foreign, Transfer{})
			fetch(t, open(t, settings(t, server)), &sourceless, Transfer{})
			if paths := f.takePaths(); strings.Contains(paths, "Query") || strings.Contains(paths, "gone") {
				t.Errorf("a mirror should be enough, but ext asked for %s", paths)
			}

			sourceless.Hash = hashOf(nil)
			_, err := open(t, settings(t, server)).Fetch(t.Context(), &sourceless, Transfer{})
			fails(t, err, failure.Integrity, "Acme.Report", hashOf(nil), own.Hash)
		})
	}
}

func TestDryRunLeavesTheCacheAlone(t *testing.T) {
	_, servers := everySource(t)
	for kind, server := range servers {
		t.Run(kind, func(t *testing.T) {
			options := settings(t, server)
			options.ReadOnly = true
			c := open(t, options)
			c.Keep(fetch(t, c, lookUp(t, c, "acme.report")[0], Transfer{}))
			c.Completions(t.Context())
			equal(t, exists(options.CacheDir), false)
		})
	}
}

func TestNoServer(t *testing.T) {
	c := open(t, settings(t))
	_, releasesErr := c.Releases(t.Context(), "a")
	_, searchErr := c.Search(t.Context(), extension.Filter{})
	_, fetchErr := c.Fetch(t.Context(), releaseOf("a", "1.0.0", nil), Transfer{})
	for _, err := range []error{releasesErr, searchErr, fetchErr} {
		fails(t, err, failure.Usage, "--server", "EXT_SERVER", "ext init")
		equal(t, errors.Is(err, ErrNoServer), true)
	}
	equal(t, len(c.Completions(t.Context())), 0)
}

func TestMistakenServers(t *testing.T) {
	dir := t.TempDir()
	for server, word := range map[string]string{
		filepath.Join(dir, "absent"):                             "does not exist",
		filepath.Join(dir, "absent", "index.json"):               "does not exist",
		"registry.example/Extension":                             "https://registry.example/Extension",
		"s3cret@localhost/Extension":                             "https://localhost/Extension",
		write(t, filepath.Join(dir, "a.zip"), nil):               "ext install FILE",
		"ftp://registry.example":                                 "http or https",
		"https://me:s3/cret@registry.example/?signature=s3-cret": "percent-encoded",
	} {
		options := settings(t, server)
		// The settings make a relative path absolute, and keep what was typed.
		if !filepath.IsAbs(server) && !strings.Contains(server, "://") {
			options.Servers = []Server{{URL: filepath.Join(dir, server), Typed: server}}
		}
		_, err := open(t, options).Releases(t.Context(), "a")
		fails(t, err, failure.Usage, word)
		equal(t, strings.Contains(redact.Message(said(err)), "cret"), false)
	}
}

func TestFirstServerOwnsAnID(t *testing.T) {
	private, public := newFake(t), newFake(t)
	private.add("core", "1.0.0").Publisher = "acme"
	private.add("acme.open", "1.0.0").Name = "open"
	private.add("gone", "1.0.0").Withdrawn = true
	for _, id := range []string{"core", "open", "gone"} {
		public.add(id, "99.0.0").Publisher = "stranger"
	}
	options := settings(t, private.api(), public.api())
	check := func(c *Client) {
		equal(t, names(lookUp(t, c, "core")), "core 1.0.0")
		equal(t, names(lookUp(t, c, "open")), "open 99.0.0")
		equal(t, lookUp(t, c, "open")[0].Source, public.api())
	}
	check(open(t, options))
	offline := options
	offline.Offline = true
	check(open(t, offline))
	_, err := open(t, offline).Releases(t.Context(), "unasked")
	fails(t, err, failure.Network, "not cached")

	c := open(t, options)
	equal(t, names(search(t, c, extension.Filter{Publisher: "stranger"})), "open 99.0.0")
	equal(t, fmt.Sprint(c.Completions(t.Context())), "[{acme.open open  [1.0.0]} {core core  [1.0.0]} {open open  [99.0.0]}]")

	private.Close()
	_, err = open(t, options).Releases(t.Context(), "open")
	fails(t, err, failure.Network, "connection refused", "running")
}

func TestFolderOfPackages(t *testing.T) {
	dir := t.TempDir()
	path := write(t, filepath.Join(dir, "sub dir", "a#%41_1.0.0+b.zip"), packageBytes("a", "1.0.0+b"))
	write(t, path+".minisig", []byte("untrusted comment: x\n"))
	write(t, filepath.Join(dir, "twin", "a.zip"), packageBytes("a", "1.0.0+b"))
	write(t, filepath.Join(dir, ".hidden", "a.zip"), packageBytes("a", "2.0.0"))
	write(t, filepath.Join(dir, "._a.zip"), []byte("junk"))
	write(t, filepath.Join(dir, "broken_1.0.0.zip"), []byte("junk"))
	write(t, filepath.Join(dir, "main.mrep"), []byte("<Repository/>"))
	options := settings(t, dir)
	c := open(t, options)

	equal(t, search(t, c, extension.Filter{})[0].Hash, "")
	releases := lookUp(t, c, "a")
	equal(t, names(releases), "a 1.0.0+b")
	equal(t, releases[0].DownloadURL, "sub%20dir/a%23%2541_1.0.0%2Bb.zip")
	equal(t, releases[0].Source, dir)
	equal(t, fetch(t, c, releases[0], Transfer{}), Package{
		Path: path, FileName: filepath.Base(path), Hash: releases[0].Hash, Size: releases[0].FileSize, Signature: "untrusted comment: x\n",
	})
	if got := warnings(options); len(got) != 1 || !strings.Contains(got[0], "broken_1.0.0.zip") {
		t.Errorf("warnings: %q", got)
	}

	link := filepath.Join(t.TempDir(), "link")
	if systemtest.HasSymlinks() {
		equal(t, os.Symlink(dir, link), nil)
		equal(t, len(lookUp(t, open(t, settings(t, link)), "a")), 1)
	}
}

func TestAddressesInAFolderIndex(t *testing.T) {
	f, dir := newFake(t), t.TempDir()
	data := packageBytes("a", "1.0.0")
	f.put("/a.zip", data)
	outside := write(t, filepath.Join(t.TempDir(), "a.zip"), data)
	for _, name := range []string{"a_1.0.0.zip", "sub/100% c#.zip", "sub/a b.zip"} {
		write(t, filepath.Join(dir, name), data)
	}
	for address, works := range map[string]bool{
		"": true, "sub/100% c#.zip": true, `sub\a b.zip`: true, "./sub/a%20b.zip": true, f.URL + "/a.zip": true,
		outside: false, "file://" + filepath.ToSlash(outside): false,
	} {
		release := releaseOf("a", "1.0.0", data)
		release.DownloadURL = address
		write(t, filepath.Join(dir, "index.json"), indexOf(release))
		c := open(t, settings(t, dir))
		if _, err := c.Fetch(t.Context(), lookUp(t, c, "a")[0], Transfer{}); (err == nil) != works {
			t.Errorf("%q: %v", address, err)
		}
	}
}

func TestLinkedRepositories(t *testing.T) {
	f, other, dir := newFake(t), newFake(t), t.TempDir()
	index := func(id, file string, links ...string) []byte {
		text := fmt.Sprintf("<Repository><Addin><Url>%s</Url><Addin><Id>%s</Id><Version>1.0</Version></Addin></Addin>", file, id)
		for _, link := range links {
			text += "<Repository><Url>" + link + "</Url></Repository>"
		}
		return []byte(text + "</Repository>")
	}
	for name, data := range map[string][]byte{
		"repo/main.mrep":     index("a", "a.mpack", "sub/root.mrep", other.URL+"/x/root.mrep"),
		"repo/sub/root.mrep": index("b", "../../pool/b b.mpack", "../main.mrep", "../../repo/main.mrep", "root.mrep"),
		"repo/a.mpack":       []byte("a"),
		"pool/b b.mpack":     []byte("b"),
	} {
		f.put("/"+name, data)
		write(t, filepath.Join(dir, name), data)
	}
	other.put("/x/root.mrep", index("c", "c.mpack"))
	other.put("/x/c.mpack", []byte("c"))
	for _, server := range []string{f.URL + "/repo/main.mrep", filepath.Join(dir, "repo", "main.mrep")} {
		c := open(t, settings(t, server))
		for id, address := range map[string]string{"a": "a.mpack", "b": "../pool/b%20b.mpack", "c": other.URL + "/x/c.mpack"} {
			releases := lookUp(t, c, id)
			equal(t, len(releases), 1)
			equal(t, releases[0].DownloadURL, address)
			equal(t, fetch(t, c, releases[0], Transfer{}).Hash, hashOf([]byte(id)))
		}
	}

	other.put("/x/root.mrep", index("c", "c.mpack", "file://"+filepath.ToSlash(dir)+"/repo/sub/root.mrep"))
	_, err := open(t, settings(t, filepath.Join(dir, "repo", "main.mrep"))).Releases(t.Context(), "a")
	fails(t, err, failure.Integrity, "may not name a file")
}
