package nuget

import (
	"net/url"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"ext/internal/publish/publishtest"
)

// Where NuGet reads the same files without an error, it sends the same user and password.
func TestCredentialsInNuGetConfig(t *testing.T) {
	undecryptable := "only Windows can decrypt it"
	if runtime.GOOS == "windows" {
		undecryptable = "not encrypted by this user"
	}
	const address = "https://nuget.example.com/v3/index.json"
	source := func(name, address string) string {
		return `<packageSources><add key="` + name + `" value="` + address + `"/></packageSources>`
	}
	login := func(element, user, password string) string {
		return `<packageSourceCredentials><` + element + `><add key="Username" value="` + user + `"/><add key="ClearTextPassword" value="` + password + `"/></` +
			element + `></packageSourceCredentials>`
	}
	feed := source("feed", address)
	const near, above, users = "work/project/nuget.config", "work/NuGet.Config", "home/.nuget/NuGet/NuGet.Config"
	const machines = "machine/NuGet/Config/corp.config"
	for name, c := range map[string]struct {
		files    map[string]string
		variable string
		want     string
	}{
		"escaped name":          {files: map[string]string{near: source("1st feed", address) + login("_x0031_st_x0020_feed", "me", "a&amp;b")}, want: "me:a&b"},
		"in separate files":     {files: map[string]string{near: feed, users: login("feed", "user", "p")}, want: "user:p"},
		"additional user file":  {files: map[string]string{"home/.nuget/NuGet/config/corp.config": feed + login("feed", "corp", "p")}, want: "corp:p"},
		"nearest file wins":     {files: map[string]string{near: login("feed", "near", "p"), above: feed + login("feed", "above", "p")}, want: "near:p"},
		"cleared sources":       {files: map[string]string{near: "<packageSources><clear/></packageSources>", above: feed + login("feed", "u", "p")}, want: "not found"},
		"source moved":          {files: map[string]string{near: source("feed", "https://other.example.com"), above: feed + login("feed", "u", "p")}, want: "not found"},
		"other feed, same host": {files: map[string]string{near: source("feed", "https://nuget.example.com/other/index.json") + login("feed", "u", "p")}, want: "not found"},
		"http is another":       {files: map[string]string{near: source("feed", "http://nuget.example.com/v3/index.json") + login("feed", "u", "p")}, want: "not found"},
		"other spelling":        {files: map[string]string{near: source("feed", "HTTPS://NuGet.example.com:443/V3/index.json/") + login("feed", "u", "p")}, want: "u:p"},
		"two names":             {files: map[string]string{near: source("a", address) + source("b", address) + login("b", "u", "p")}, want: "u:p"},
		"name in another case":  {files: map[string]string{near: source("Feed", address) + login("feed", "u", "p")}, want: ":"},
		"keys in another case":  {files: map[string]string{near: feed + strings.ReplaceAll(login("feed", "u", "p"), "Username", "USERNAME")}, want: "u:p"},
		"variables":             {files: map[string]string{near: feed + login("feed", "%WORD%", "a%UNSET%WORD%b$WORD%")}, want: "é:a%UNSETéb$WORD%"},
		"environment wins":      {files: map[string]string{near: feed + login("feed", "u", "p")}, variable: "Username=ci;Password=a;b;ValidAuthenticationTypes=Basic", want: "ci:a;b"},
		"variable in any case":  {files: map[string]string{near: feed}, variable: "username=ci; PASSWORD=a;validauthenticationtypes=basic", want: "ci:a"},
		"malformed variable":    {files: map[string]string{near: feed}, variable: "secret", want: "is not of the form"},
		"machine-wide file":     {files: map[string]string{machines: feed + login("feed", "all", "p")}, want: "all:p"},
		"user before machine":   {files: map[string]string{machines: feed + login("feed", "all", "p"), users: login("feed", "user", "p")}, want: "user:p"},
		"encrypted":             {files: map[string]string{near: feed + strings.ReplaceAll(login("feed", "u", "AQAAAA=="), "ClearText", "")}, want: undecryptable},
		"broken file":           {files: map[string]string{near: feed + "<open>"}, want: "nuget.config:1"},
		"broken file elsewhere": {files: map[string]string{near: feed + login("feed", "u", "p"), above: "<open>"}, want: "u:p"},
	} {
		t.Run(name, func(t *testing.T) {
			root := t.TempDir()
			publishtest.Write(t, root, "work/project/ext.yaml", "")
			for path, content := range c.files {
				// This is how Windows PowerShell saves a file.
				wide, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String("<configuration>" + content + "</configuration>\r\n")
				publishtest.Must(t, err)
				publishtest.Write(t, root, path, wide)
			}
			t.Chdir(filepath.Join(root, "work/project"))
			t.Setenv("DOTNET_CLI_HOME", filepath.Join(root, "home"))
			t.Setenv("NUGET_COMMON_APPLICATION_DATA", filepath.Join(root, "machine"))
			t.Setenv("APPDATA", filepath.Join(root, "home/.nuget"))
			t.Setenv("ProgramFiles(x86)", filepath.Join(root, "machine"))
			t.Setenv("WORD", "é")
			t.Setenv("NuGetPackageSourceCredentials_feed", c.variable)
			parsed, _ := url.Parse(address)
			found := findInConfig(parsed, slices.Concat(ProjectConfigPaths(), userConfigPaths(), machineConfigPaths()))
			got := found.user + ":" + found.password
			if !found.found {
				got = "not found"
			}
			if found.problem != nil && strings.Contains(found.problem.Error(), c.want) {
				return
			}
			if got != c.want || found.problem != nil {
				t.Errorf("got %q and the problem %v, want %q", got, found.problem, c.want)
			}
		})
	}
}
