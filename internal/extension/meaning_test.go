package extension

import (
	"math/rand/v2"
	"strings"
	"testing"
)

// spellings draws versions and ranges from few numbers, so that they often meet at their edges.
type spellings struct{ *rand.Rand }

func (s spellings) oneOf(choices ...string) string { return choices[s.IntN(len(choices))] }

// rarely returns one of the choices in one of n calls, and otherwise "".
func (s spellings) rarely(n int, choices ...string) string {
	if s.IntN(n) > 0 {
		return ""
	}
	return s.oneOf(choices...)
}

func (s spellings) joined(most int, draw func() string, separators ...string) string {
	text := draw()
	for range s.IntN(most) {
		text += s.oneOf(separators...) + draw()
	}
	return text
}

func (s spellings) version() string {
	number := func() string {
		if odd := s.rarely(40, "01", "00", "10", "9223372036854775807", "9223372036854775808"); odd != "" {
			return odd
		}
		return s.oneOf("0", "0", "1", "2")
	}
	identifier := func() string {
		return s.oneOf("0", "00", "1", "01", "2", "10", "rc", "RC", "Beta", "alpha", "x", "-", "0a", "099999999999999999999", strings.Repeat("z", 300))
	}
	text := s.rarely(10, "v", "V") + s.joined(4, number, ".")
	if s.IntN(3) == 0 {
		text += "-" + s.joined(3, identifier, ".")
	}
	return text + s.rarely(8, "+a", "+b") + s.rarely(100, ".", "-", "+", ".1.1", "_")
}

func (s spellings) versionRange() string {
	term := func() string {
		if odd := s.rarely(40, "*", "x.x", ">=*", "<*", "=>1", "^", "latest", "compat:1.0", "1.x.2"); odd != "" {
			return odd
		}
		return s.oneOf("", "=", "==", "!=", "!", ">", ">=", "<", "<=", "^", "^", "~", "~>") + s.rarely(10, " ") +
			s.version() + s.rarely(8, ".*", ".x", ".X.x")
	}
	if s.IntN(20) == 0 {
		return s.version() + " - " + s.version()
	}
	return s.joined(1+s.IntN(3), term, " ", ",", ", ", " || ", "||")
}

// twin is one version as the product reads it and as the reference does.
type twin struct {
	got  Version
	want refVersion
}

func (s spellings) twins(t *testing.T, count int) []twin {
	var twins []twin
	for len(twins) < count {
		text := s.version()
		got, err := ParseVersion(text)
		want, wantErr := refParseVersion(text)
		if (err == nil) != (wantErr == nil) {
			t.Fatalf("reading %q gives %v, want %v", text, err, wantErr)
		}
		if s.IntN(4) == 0 {
			got, want = got.IgnoringCase(), want.IgnoringCase()
		}
		if err == nil {
			twins = append(twins, twin{got, want})
		}
	}
	return twins
}

func TestStoredVersionsKeepTheirOrder(t *testing.T) {
	twins := append(spellings{rand.New(rand.NewPCG(1, 2))}.twins(t, 800), twin{})
	for _, a := range twins {
		if got, want := Exactly(a.got).String(), refExactly(a.want).String(); got != want {
			t.Fatalf("exactly %s is spelled %s, want %s", a.got, got, want)
		}
		for _, b := range twins {
			got := [...]int{a.got.Compare(b.got), a.got.CompareSemVer(b.got), a.got.CompareCompat(b.got)}
			want := [...]int{a.want.Compare(b.want), a.want.CompareSemVer(b.want), a.want.CompareCompat(b.want)}
			if got != want || a.got.Matches(b.got) != a.want.Matches(b.want) {
				t.Fatalf("%s against %s gives %v, want %v", a.got, b.got, got, want)
			}
		}
	}
}

func TestStoredRangesKeepTheirMeaning(t *testing.T) {
	random := spellings{rand.New(rand.NewPCG(3, 4))}
	twins := random.twins(t, 300)
	for range 5000 {
		text := random.versionRange()
		got, err := ParseRange(text)
		want, wantErr := refParseRange(text)
		if (err == nil) != (wantErr == nil) {
			t.Fatalf("reading %q gives %v, want %v", text, err, wantErr)
		}
		if got.String() != want.String() || got.IsExact() != want.IsExact() || got.NamesPreRelease() != want.NamesPreRelease() {
			t.Fatalf("%q is read as %q, exact %t, naming a pre-release %t", text, got, got.IsExact(), got.NamesPreRelease())
		}
		for _, low := range twins {
			if contains := got.Contains(low.got); contains != want.Contains(low.want) {
				t.Fatalf("%q contains %s: %t", text, low.got, contains)
			}
			// The same answer here means that a feed is asked for the same pages of versions.
			high := twins[random.IntN(len(twins))]
			if low.got.Compare(high.got) >= 0 {
				high = low
			}
			if may := got.MayContainBetween(low.got, high.got); may != want.MayContainBetween(low.want, high.want) {
				t.Fatalf("%q may contain a version from %s to %s: %t", text, low.got, high.got, may)
			}
		}
	}
}
