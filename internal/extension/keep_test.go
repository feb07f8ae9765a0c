package extension

import (
	"math/rand/v2"
	"path"
	"strings"
	"testing"

	"github.com/bmatcuk/doublestar/v4"
)

func TestPatternCoversWhatIsInAMatchingFolder(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	pathOf := func(parts ...string) string {
		chosen := make([]string, 1+rng.IntN(4))
		for i := range chosen {
			chosen[i] = parts[rng.IntN(len(parts))]
		}
		return strings.Join(chosen, "/")
	}
	for range 50_000 {
		pattern, name := pathOf("a", "b", "*", "**", "a*", "*b", "?", "{a,ab}", "{b/a,b}", "[ab]"), pathOf("a", "b", "ab")
		want := false
		for part := name; part != "."; part = path.Dir(part) {
			want = want || doublestar.MatchUnvalidated(pattern, part)
		}
		if got := (KeepPatterns{pattern}).Match(name); got != want {
			t.Fatalf("%s on %s: got %t", pattern, name, got)
		}
	}
}

func TestKeepRules(t *testing.T) {
	release := &Release{ID: "Acme.Report", Name: "report"}
	for _, test := range []struct {
		rule, file string
		want       bool
	}{
		{"acme.report/config.json", "config.json", true},
		{"report/config.json", "sub/config.json", false},
		{"other/config.json", "config.json", false},
		{"acme.*/*.json", "a.json", true},
		{"*/*.json", "manifest.json", false},
		{"*/conf.d/**", "conf.d/x/y.conf", true},
		{"*/conf.d/**", "conf.d", true},
		{"report/data/", "data/db", true},
		{"report/data", "database", false},
		{`report\.\data\db`, "data/db", true},
		{"**/site.conf", "deep/down/site.conf", true},
		{"report/{a,b}.ini", "b.ini", true},
	} {
		rule, err := ParseKeepRule(test.rule)
		if got := KeepPatternsFor([]KeepRule{rule}, release).Match(test.file); err != nil || got != test.want {
			t.Errorf("%s on %s: got %t, %v", test.rule, test.file, got, err)
		}
	}
	for _, text := range []string{"config.json", "/etc/passwd", "./a/b", "a/", "a/..", "a/[x"} {
		if _, err := ParseKeepRule(text); err == nil {
			t.Errorf("%q was accepted", text)
		}
	}
}
