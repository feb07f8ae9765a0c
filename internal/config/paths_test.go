package config

import (
	"runtime"
	"strings"
	"testing"

	"ext/internal/base/failure"
)

func TestPathWithAnEscapeOfYAMLIsRefused(t *testing.T) {
	for content, want := range map[string]string{
		`dir: "C:\temp\new"`:              "line 1: dir: the path holds a tab",
		`cache_dir: "\temp"`:              "a tab",
		`store_root: "D:\n"`:              "a line break",
		`host: {dir: "C:\new"}`:           "a line break",
		`ca_file: "C:\Programs"`:          "a line break",
		`server: "D:\builds"`:             "a control character",
		`servers: [{url: "D:\repo"}]`:     "servers: the path holds a line break",
		`trusted_keys: ["C:\team\e.pub"]`: "trusted_keys: the path holds a tab",
	} {
		_, err := load(t, content)
		if err == nil || failure.KindOf(err) != failure.Usage || !strings.Contains(err.Error(), want) || !strings.Contains(failure.HintOf(err), "single quotes") {
			t.Errorf("%s: got %v, want %q", content, err, want)
		}
	}
	for _, args := range [][]string{{`dir: 'C:\temp\new'`}, {"dir: |\n  plugins\n"}, {`dir: "C:\temp"`, "--dir", "other"}} {
		if _, err := load(t, args[0], args[1:]...); err != nil {
			t.Errorf("%q: %v", args, err)
		}
	}
}

func TestPercentVariablesAreRewritten(t *testing.T) {
	t.Setenv("FEED", "key")
	t.Setenv("TEST_REGISTRY", "https://example.com")
	for text, want := range map[string]string{
		`%LOCALAPPDATA%\app`:                 `${LOCALAPPDATA}\app`,
		`%ProgramFiles(x86)%\%A%%B%`:         `${ProgramFiles(x86)}\${A}${B}`,
		`%DATA%backup`:                       `${DATA}backup`,
		`50% or 20%\%%A%%\$$%A%\c$%A%`:       `50% or 20%\%A%\$$${A}\c$$${A}`,
		"https://h/caf%C3%A9s%20x/%e2%80%93": "https://h/caf%C3%A9s%20x/%e2%80%93",
		"https://h/%FEED_UNSET%/%FEED%abc":   "https://h/${FEED_UNSET}/${FEED}abc",
		"https://h/%C3%A9%KEY%":              "https://h/%C3%A9${KEY}",
		"%TEST_REGISTRY%/caf%C3%A9":          "${TEST_REGISTRY}/caf%C3%A9",
		"$TEST_REGISTRY/caf%C3%A9":           "$TEST_REGISTRY/caf%C3%A9",
	} {
		if got := withDollarVariables(text); got != want {
			t.Errorf("%s became %s, want %s", text, got, want)
		}
	}
}

func TestPercentVariablesCountOnlyOnWindows(t *testing.T) {
	t.Setenv("TEST_DIR(x86)", "apps")
	want := "apps/%TEST_DIR(x86)%"
	if runtime.GOOS == "windows" {
		want = "apps/apps"
	}
	if got, _, err := expandValue("${TEST_DIR(x86)}/%TEST_DIR(x86)%"); got != want {
		t.Errorf("got %q (%v), want %q", got, err, want)
	}
}
