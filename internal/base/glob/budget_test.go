package glob

import (
	"errors"
	"strings"
	"testing"
)

func TestAlternativesMultiply(t *testing.T) {
	for pattern, want := range map[string]float64{
		"a": 1, "a,b": 1, "{a,b}": 2, "{a,b}.{c,d,e}": 6, "{a,{b,c}d}": 3, "[a-z]{a,b,c}[!x]": 3, "{a,b}{c": 2,
	} {
		if got := expandedSize(pattern).patterns; got != want {
			t.Errorf("%s counts as %v patterns, want %v", pattern, got, want)
		}
	}
}

func TestCostlyPatternsAreRefused(t *testing.T) {
	few := strings.Repeat("{a,a}", 6)
	for name, pattern := range map[string]string{
		"alternatives":           strings.Repeat("{a,a}", 40),
		"beyond any number":      strings.Repeat("{,}", 1300),
		"hidden behind brackets": "[{]" + strings.Repeat(few+"[,]", 6),
		"long when written out":  few + strings.Repeat("{}", 1500),
		"long":                   strings.Repeat("a", maxPatternLength+1),
	} {
		budget := PackageBudget()
		if err := budget.AddWithAlternatives(pattern); !errors.Is(err, ErrTooLarge) || len(err.Error()) > 200 {
			t.Errorf("%s: got %v", name, err)
		}
		if err := budget.AddWithAlternatives("{a,b}.json"); err != nil {
			t.Errorf("%s: the refused pattern used up the budget: %v", name, err)
		}
	}
}

func TestListEndsAtItsLimit(t *testing.T) {
	budget := UserBudget()
	for range 10_000 {
		if err := budget.Add("build/{a,b}/output.tmp"); err != nil {
			t.Fatal(err)
		}
	}
	if err := budget.Add("a"); !errors.Is(err, ErrTooLarge) {
		t.Errorf("got %v", err)
	}
}
