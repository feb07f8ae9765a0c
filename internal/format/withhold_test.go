package format

import (
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

func TestPackWithholdsPrivateFiles(t *testing.T) {
	for name, test := range map[string]struct{ gitignore, extignore, leftOut, packed string }{
		"credentials": {
			leftOut: ".aws/credentials .aws/config d/.kube/config .docker/config.json .ssh/deploy .config/gcloud/credentials.db .Azure/tokens " +
				"secrets.yaml d/Secrets.JSON app.secrets.yml key.snk prod.env kubeconfig terraform.tfstate " +
				"secrets.prod.yaml secrets.yaml.bak .env-prod .env~ .docker/key.json .config/helm/registry/config.json .config/argocd/config " +
				"kube.config .nuget/NuGet/NuGet.Config .yarnrc.yml prod.tfvars terraform.tfstate.backup",
			packed: "settings.yaml Secrets.deps.json .envoy.yaml secrets.dll secrets.md .docker/Dockerfile .config/tools.json aws/config .env.example",
		},
		"taken back": {
			extignore: "!/.aws/credentials\n!.ssh/\n!*.snk\n!.venv\n!/.idea/x.xml\n!.deploy", gitignore: ".venv/\n.idea\n.deploy",
			leftOut: ".aws/config .venv/.env .idea/y.xml", packed: ".aws/credentials .ssh/id_rsa key.snk .venv/lib/a.py .idea/x.xml .deploy",
		},
		"a rule for all folders takes none back": {extignore: "!*/", leftOut: ".aws/config"},
		"hidden and ignored": {
			gitignore: "[oops\r\n.venv/\r\n.deploy\r\n.vscode/*\r\n!.vscode/tasks.json\r\n*.local\r\nlogin.json\r\n",
			leftOut:   ".venv/a/b .deploy d/.deploy .vscode/sftp.json .site.local .tool/login.json",
			packed:    ".hostrc .vscode/tasks.json site.local login.json",
		},
		"build output": {
			gitignore: "bin/\nout/**\nnode_modules\ndist\n.deploy", leftOut: "bin/.deploy",
			packed: "bin/a.dll bin/.tools/a out/.vite/a.json node_modules/.pnpm/a/dist/a.js",
		},
		"everything ignored":   {gitignore: "/*", leftOut: ".deploy", packed: "a.dll"},
		"a comment in Latin-1": {gitignore: "# caf\xe9\n.deploy", leftOut: ".deploy", packed: "a.dll"},
	} {
		t.Run(name, func(t *testing.T) {
			files := listing{"manifest.json": demoManifest, ".gitignore": test.gitignore, ".extignore": ".gitignore\n" + test.extignore}
			for name := range strings.FieldsSeq(test.leftOut + " " + test.packed) {
				files[name] = "x"
			}
			packed, warnings := packedFiles(t, makeFolder(t, files))
			if want := slices.Sorted(strings.FieldsSeq(test.packed + " manifest.json")); !slices.Equal(packed, want) {
				t.Errorf("packed %q, want %q", packed, want)
			}
			for name := range files {
				if got, want := strings.Contains(warnings, `"`+name+`"`), slices.Contains(strings.Fields(test.leftOut), name); got != want {
					t.Errorf("a warning for %s: %v, want %v\n%s", name, got, want, warnings)
				}
			}
		})
	}
}

func TestPackReadsEveryGitignoreOfTheRepository(t *testing.T) {
	files := listing{
		".git/HEAD": "", ".gitignore": ".outer\n/src/a/.anchored\n/.top\n.undone", "src/a/.gitignore": "!.undone", "src/a/d/.gitignore": "/.inner",
		"src/a/manifest.json": demoManifest, "src/a/.extignore": ".gitignore",
	}
	for name := range strings.FieldsSeq(".outer .anchored .top .undone .inner d/.inner") {
		files["src/a/"+name] = "x"
	}
	for i := range 20 {
		files[fmt.Sprintf("src/a/d/.outer/%d", i)] = "x"
	}
	packed, warnings := packedFiles(t, filepath.Join(makeFolder(t, files), "src", "a"))
	if want := []string{".inner", ".top", ".undone", "manifest.json"}; !slices.Equal(packed, want) {
		t.Errorf("packed %q, want %q", packed, want)
	}
	wantMentions(t, []string{warnings}, `"d/.outer" is hidden and listed in .gitignore, so 20 files in it are left out`)
}

func packedFiles(t *testing.T, source string) (names []string, warnings string) {
	t.Helper()
	_, report, err := PreviewPack(t.Context(), source, t.TempDir(), Options{})
	must(t, err)
	for _, file := range report.Files {
		names = append(names, file.Path)
	}
	slices.Sort(names)
	return names, strings.Join(report.Warnings, "\n")
}
