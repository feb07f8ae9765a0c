package archive

import (
	"math/rand/v2"
	"strings"
	"testing"

	"ext/internal/base/failure"
	"ext/internal/base/systemtest"
)

// With so few names, links often lead through each other.
func TestRandomLinksStayInside(t *testing.T) {
	systemtest.NeedSymlinks(t)
	random := rand.New(rand.NewPCG(1, 1))
	elements := []string{"..", "..", ".", "d", "e", "a", "b"}
	accepted := 0
	const rounds = 500
	for range rounds {
		members := []member{folder("d/e/")}
		for _, name := range []string{"a", "d/b", "d/e/a"} {
			target := make([]string, 1+random.IntN(3))
			for i := range target {
				target[i] = elements[random.IntN(len(elements))]
			}
			members = append(members, link(name, strings.Join(target, "/")))
		}
		root, err := install(t, zipOf(t, members...), Options{})
		if err == nil {
			accepted++
			wantLinksInside(t, root)
		} else if failure.KindOf(err) != failure.Integrity {
			t.Fatal(err)
		}
	}
	if accepted < rounds/10 || accepted == rounds {
		t.Errorf("%d of %d were accepted, which tests too little", accepted, rounds)
	}
}
