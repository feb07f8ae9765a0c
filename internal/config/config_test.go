package config

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/spf13/pflag"
	"golang.org/x/text/encoding/unicode"

	"ext/internal/base/failure"
)

// load reads the settings from a project file, in an environment that has nothing else.
func load(t *testing.T, content string, args ...string) (*Settings, error) {
	t.Helper()
	dir := t.TempDir()
	t.Chdir(dir)
	for _, name := range []string{"HOME", "XDG_CONFIG_HOME", "AppData"} {
		t.Setenv(name, dir)
	}
	for name, data := range map[string]string{FileName: content, "token.txt": "\ufefffrom-file\r\n"} {
		if err := os.WriteFile(name, []byte(data), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	flags := pflag.NewFlagSet("", pflag.ContinueOnError)
	AddFlags(flags)
	if err := flags.Parse(args); err != nil {
		t.Fatal(err)
	}
	return Load(flags)
}

func TestFileAsPeopleSaveIt(t *testing.T) {
	const plain = "dir: plügins\nhost:\n  version: 1.10\noffline: true\ntimeout: 10s\nlimits:\n  package_size: 2GiB\nextensions:\n  - Acme.Report@>=1 <3\n"
	wide, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(strings.ReplaceAll(plain, "\n", "\r\n"))
	for _, content := range []string{
		plain, "\ufeff" + plain, wide, "---\n" + plain + "...\n", strings.ReplaceAll(plain, "\n", "\r"),
		`{Dir: plügins, HOST.Version: "1.10", offline: Yes, timeout: 10, limits: {package_size: 2 gib}, extensions: Acme.Report@>=1 <3, jobs: }`,
	} {
		s, err := load(t, content)
		if err != nil {
			t.Fatalf("%q: %v", content, err)
		}
		got := fmt.Sprintln(filepath.Base(s.Layout.Dir), s.Target.Host, s.Offline, s.Timeout, s.Limits.PackageSize, s.Jobs, s.Extensions)
		if want := "plügins 1.10 true 10s 2147483648 16 [Acme.Report@>=1 <3]\n"; got != want {
			t.Errorf("%q gives %s", content, got)
		}
	}
}

func TestMistakesAreNamed(t *testing.T) {
	for content, want := range map[string]string{
		"sever: x":                     `unknown key "sever"`,
		"hooks:\n  after_instal: x":    `line 2: unknown key "after_instal"`,
		"servers:\n  - uri: x":         `unknown key "uri"`,
		"servers:\n  - scheme: x":      "no url",
		"dir: a\nDIR: b":               "line 2: dir is set twice",
		"dir: [a]":                     "single value",
		"host: 1.0":                    "key: value",
		"host:\n\tversion: 1":          "not valid YAML",
		"\njobs: many":                 "line 2: jobs",
		"timeout: 0":                   "greater than zero",
		"limits: {unpacked_size: big}": "not a size",
		"query_method: put":            "not one of auto, get, post, params",
		"extensions:\n  - a: ^1":       `line 2: unknown key "a" in an item of extensions`,
		"extensions: [a@new]":          "not a version or a range",
		"dir: caf\xe9":                 "encoding",
		"host: &h {version: *h}":       "each alias (*name) written out",
	} {
		if _, err := load(t, content); err == nil || failure.KindOf(err) != failure.Usage || !strings.Contains(err.Error(), want) {
			t.Errorf("%q gives %v, want %s", content, err, want)
		}
	}
}

func TestTokensStayWithTheirServers(t *testing.T) {
	const listed = "servers:\n  - {url: 'http://a', token_env: A_TOKEN}\n  - url: http://b\n"
	for _, c := range []struct{ content, envToken, args, want string }{
		{"server: http://a\ntoken: mine", "", "", "mine"},
		{"server: http://a\ntoken: mine", "", "--server=http://a/", "mine"},
		{"server: http://a\ntoken: mine", "", "--server=http://b", ""},
		{"token: mine", "", "--server=http://b", ""},
		{"server: http://a\ntoken_file: token.txt", "", "", "from-file"},
		{"server: http://a\ntoken: mine", "from-env", "", "from-env"},
		{"server: http://a", "from-env", "--token-file=token.txt", "from-file"},
		{listed, "from-env", "", "for-a,"},
		{listed, "", "--server=http://a", "for-a"},
	} {
		t.Setenv("EXT_TOKEN", c.envToken)
		t.Setenv("A_TOKEN", "for-a")
		s, err := load(t, c.content, strings.Fields(c.args)...)
		if err != nil {
			t.Fatal(err)
		}
		servers, err := s.Servers()
		var tokens []string
		for _, server := range servers {
			tokens = append(tokens, server.Token)
		}
		if got := strings.Join(tokens, ","); err != nil || got != c.want {
			t.Errorf("%+v gives %q, %v", c, got, err)
		}
		if env := strings.Join(s.HookEnv(), " "); strings.Contains(env, "from-env") || (c.content == listed && strings.Contains(env, "for-a")) {
			t.Errorf("%+v leaves a token in the hooks' environment", c)
		}
	}
}

func TestStrangersFileIsRefused(t *testing.T) {
	if _, err := load(t, ""); err != nil {
		t.Fatal(err)
	}
	if os.Chown(FileName, os.Geteuid()+12345, -1) != nil {
		t.Skip("only root can give a file away")
	}
	flags := pflag.NewFlagSet("", pflag.ContinueOnError)
	AddFlags(flags)
	if _, err := Load(flags); err == nil || !strings.Contains(err.Error(), "another user") {
		t.Errorf("got %v", err)
	}
	project, _ := os.Getwd()
	if err := os.Mkdir("below", 0o777); err != nil {
		t.Fatal(err)
	}
	t.Chdir("below")
	if _, err := Load(flags); err == nil || !strings.Contains(err.Error(), "another user") {
		t.Errorf("from a subfolder: got %v", err)
	}
	t.Setenv("EXT_CONFIG", filepath.Join(project, FileName))
	if _, err := Load(flags); err != nil {
		t.Errorf("a file that was named is refused: %v", err)
	}
}

func FuzzFile(f *testing.F) {
	f.Add("server: x\nhost: {version: 1}\nhooks: {after_install: [a, b]}\nservers: [{url: y}, z]\nextensions: [a@^1]")
	f.Add("hooks: &a {before_install: *a}\n---\n<<: *a")
	f.Fuzz(func(t *testing.T, content string) {
		parsed, err := parseFile("ext.yaml", []byte(content))
		if err != nil {
			if failure.KindOf(err) != failure.Usage || failure.HintOf(err) == "" {
				t.Errorf("%v is no usage error with a hint", err)
			}
			return
		}
		for event, command := range parsed.hooks {
			if command.Args != nil && len(command.Args) == 0 {
				t.Errorf("%s has no program", event)
			}
		}
	})
}
