package conflict

import (
	"strings"
	"testing"
)

func TestSides(t *testing.T) {
	for name, text := range map[string]string{
		"merge":          "a\n<<<<<<< HEAD\nours\n=======\ntheirs\n>>>>>>> other\nz\n",
		"diff3":          "a\n<<<<<<< HEAD\nours\n||||||| base\nold\n=======\ntheirs\n>>>>>>> other\nz\n",
		"longer markers": "a\n<<<<<<<<<<\nours\n==========\ntheirs\n>>>>>>>>>>\nz\n",
		"nested":         "a\n<<<<<<< HEAD\nours\n||||||| base\n<<<<<<<<< 1\nx\n=========\ny\n>>>>>>>>> 2\n=======\ntheirs\n>>>>>>> other\nz\n",
	} {
		for _, lineEnd := range []string{"\n", "\r\n"} {
			saved := strings.NewReplacer("\n", lineEnd).Replace
			ours, theirs, err := Sides([]byte(saved(text)))
			if err != nil || string(ours) != saved("a\nours\nz\n") || string(theirs) != saved("a\ntheirs\nz\n") || FirstLine([]byte(saved(text))) != 2 {
				t.Errorf("%s: got %q, %q, %v", name, ours, theirs, err)
			}
		}
	}
}

func TestLeftOverMarkersAreFoundAndRefused(t *testing.T) {
	for _, text := range []string{"a\n=======\n", "a\n>>>>>>> other", "a\n<<<<<<< HEAD\nb\n=======\n"} {
		if _, _, err := Sides([]byte(text)); err == nil || FirstLine([]byte(text)) != 2 {
			t.Errorf("%q: got %v and line %d", text, err, FirstLine([]byte(text)))
		}
	}
	if line := FirstLine([]byte("# =======\n  =======\n======\n=======x\n")); line != 0 {
		t.Errorf("line %d was taken for a marker", line)
	}
}
