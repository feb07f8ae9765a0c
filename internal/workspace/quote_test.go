package workspace

import "testing"

func TestQuoteArgument(t *testing.T) {
	for word, want := range map[string]string{
		"report@1.2.0": "report@1.2.0", "report@^1": `"report@^1"`, "other dir": `"other dir"`, "": `""`, "it's": `"it's"`,
		"$(id)'": `'$(id)'\'''`, `a"b`: `'a"b'`, "a@!=1": "'a@!=1'", `a b\`: `'a b\'`,
	} {
		if got := QuoteArgument(word); got != want {
			t.Errorf("%s is quoted as %s, want %s", word, got, want)
		}
	}
}
