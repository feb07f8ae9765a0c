package parallel

import (
	"slices"
	"testing"
)

func TestEveryItemIsSeenOnce(t *testing.T) {
	for count := range 10 * shortestRun {
		calls := make([]int, count)
		err := Each(t.Context(), count, func(i int) error {
			calls[i]++
			return nil
		})
		if err != nil || Any(calls, func(n int) bool { return n != 1 }) {
			t.Fatalf("%v, with the calls %v", err, calls)
		}
		if !Any(append(slices.Clone(calls), 2), func(n int) bool { return n == 2 }) {
			t.Fatalf("the item after %d others is not found", count)
		}
	}
}
