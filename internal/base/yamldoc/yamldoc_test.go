package yamldoc

import (
	"errors"
	"fmt"
	"strings"
	"testing"
)

func TestFilesPastALimitAreRefused(t *testing.T) {
	long := "a: &a " + strings.Repeat("x", 100_000) + "\n"
	nested := "a0: &a0 []\n"
	for i := range 40 {
		nested += fmt.Sprintf("a%d: &a%[1]d [*a%d, *a%[2]d]\n", i+1, i)
	}
	for name, text := range map[string]string{
		"aliases of a long value": long + "b: [" + strings.Repeat("*a,", 100) + "]",
		"aliases as keys":         long + strings.Repeat("*a : 1\n", 100),
		"spread over documents":   strings.Repeat(long+"b: ["+strings.Repeat("*a,", 20)+"]\n---\n", 3),
		"aliases of aliases":      nested,
		"list within itself":      "a: &a [*a]",
		"many short items":        "{" + strings.Repeat("a,", 2_000_000) + "}",
	} {
		if _, err := Parse([]byte(text)); !errors.Is(err, ErrTooLarge) {
			t.Errorf("%s: got %v", name, err)
		}
	}
}

func TestLongListWithAliasesIsRead(t *testing.T) {
	text := "a: &a x\r\nb: *a\r\n---\r\nextensions:\r\n" + strings.Repeat("  - acme-report@>=1.0, <2 # why\r\n", 30_000)
	roots, err := Parse([]byte(text))
	if err != nil || len(roots) != 2 || FollowAlias(roots[0].Content[3]).Value != "x" || len(roots[1].Content[1].Content) != 30_000 {
		t.Fatalf("got %d documents, %v", len(roots), err)
	}
}
