package extension

import (
	"math/rand/v2"
	"path"
	"testing"
)

func TestIDPatterns(t *testing.T) {
	patterns := IDPatterns{"acme.*", "Tool", "a?"}
	for id, want := range map[string]bool{
		"acme.pay": true, "ACME.Pay.Core": true, "acme.a/b": true, "tool": true, "a?": true,
		"acme": false, "acmexpay": false, "not.acme.pay": false, "tools": false, "ab": false, "": false,
	} {
		if patterns.Match(id) != want {
			t.Errorf("Match(%q) is not %v", id, want)
		}
	}
}

func TestWildcardsAgreeWithPathMatch(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	word := func(letters string) string {
		text := make([]byte, random.IntN(7))
		for i := range text {
			text[i] = letters[random.IntN(len(letters))]
		}
		return string(text)
	}
	for range 5000 {
		pattern, text := word("ab*"), word("ab")
		if want, _ := path.Match(pattern, text); matchWildcards(pattern, text) != want {
			t.Fatalf("%q on %q is not %v", pattern, text, want)
		}
	}
}
