package config

import (
	"strings"
	"testing"

	"ext/internal/base/redact"
)

func TestExpandValue(t *testing.T) {
	t.Setenv("TEST_ROOT", "/srv")
	t.Setenv("TEST_SECRET", "s3/cr@t$X")
	t.Setenv("TEST_EMPTY", "")
	for _, c := range []struct {
		text, want, fails string
		warns             bool
	}{
		{text: "$TEST_ROOT/new", want: "/srv/new"},
		{text: "${TEST_ROOT}2/$$TEST_ROOT", want: "/srv2/$TEST_ROOT"},
		{text: `share/c$/$1/end$`, want: `share/c$/$1/end$`},
		{text: "$TEST_UNSET/x", fails: "TEST_UNSET is not set"},
		{text: "${TEST_EMPTY}/x", fails: "TEST_EMPTY is not set"},
		{text: "${TEST_ROOT:-x}", fails: "variable's name and }"},

		{text: "app$prod/x", fails: "prod is not set"},
		{text: "app$$prod", want: "app$prod"},

		// Dollar signs are common in passwords and queries.
		{text: "https://me:Pa$$w0rd$X@example.com/x", want: "https://me:Pa$$w0rd$X@example.com/x"},
		{text: "https://example.com/x?$filter=a", want: "https://example.com/x?$filter=a", warns: true},

		{text: "https://me:$TEST_SECRET@example.com", want: "https://me:s3%2Fcr%40t%24X@example.com"},
		{text: "https://me:${TEST_UNSET}@example.com", fails: "TEST_UNSET"},
		{text: "https://$TEST_UNSET/x", fails: "TEST_UNSET"},
		{text: "https://example.com/${unset}", fails: "unset"},
		{text: "https://example.com/$$X", want: "https://example.com/$X"},
	} {
		got, warning, err := expandValue(c.text)
		if c.fails != "" {
			if err == nil || !strings.Contains(err.Error(), c.fails) {
				t.Errorf("%s: got %q, %v", c.text, got, err)
			}
		} else if got != c.want || err != nil || (warning != "") != c.warns {
			t.Errorf("%s: got %q, %q, %v", c.text, got, warning, err)
		}
	}
}

func TestVariablesInAPathAreShownByName(t *testing.T) {
	t.Setenv("TEST_BASE", "https://me:pw@b.example.com/team")
	t.Setenv("TEST_KEY", "k3y")
	for _, c := range [][2]string{
		{"https://a.example.com/$TEST_KEY/index.json?key=$TEST_KEY", "https://a.example.com/$TEST_KEY/index.json"},
		{"$TEST_BASE/t-${TEST_KEY}/feed", "https://b.example.com/team/t-${TEST_KEY}/feed"},
		{"https://c.example.com/$TEST_KEY/$$x/feed", "https://c.example.com/$TEST_KEY/$x/feed"},
	} {
		address, _, err := expandValue(c[0])
		if shown := redact.URL(address); err != nil || shown != c[1] || !strings.Contains(address, "k3y") {
			t.Errorf("%s is %s, and shown as %s, %v", c[0], address, shown, err)
		}
	}
	if other := "https://a.example.com/k3y2/a.zip"; redact.URL(other) != other {
		t.Errorf("%s is shown as %s", other, redact.URL(other))
	}
}
