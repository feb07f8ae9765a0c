package extension

import (
	"fmt"
	"testing"
)

func version(t testing.TB, text string) Version {
	t.Helper()
	v, err := ParseVersion(text)
	if err != nil {
		t.Fatal(err)
	}
	return v
}

func TestVersionOrder(t *testing.T) {
	ascending := []string{
		"0", "0.9", "1.0.0-0", "1.0.0-00", "1.0.0-Beta", "1.0.0-alpha", "1.0.0-alpha.2", "1.0.0-alpha.10",
		"1.0.0-rc.1", "1.0.0-rc.01", "1.0.0-rc.001", "1.0.0-rc.01.1", "1.0.0-rc.1.02", "1.0.0-rc.01.2", "1.0.0-rc.2", "1.0.0-rc.010", "v1",
		"1.0.0.1-beta", "1.0.0.1", "1.0.0.2-alpha", "1.0.0.9", "1.0.0.10", "1.9", "1.10.0+build.5", "2024.01.15",
	}
	for i, lower := range ascending {
		if got := version(t, lower).String(); got != lower {
			t.Errorf("%s is spelled %s", lower, got)
		}
		for _, higher := range ascending[i+1:] {
			if a, b := version(t, lower), version(t, higher); a.Compare(b) >= 0 || b.Compare(a) <= 0 {
				t.Errorf("%s should be older than %s", lower, higher)
			}
		}
	}
	if short, long := version(t, "2.0"), version(t, "2.0.0"); short.Compare(long) != 0 || short.CompareCompat(long) >= 0 {
		t.Error("2.0 and 2.0.0 are equal, except that as add-ins the longer is newer")
	}
}

// The expected orders are those that NuGet gives.
func TestIgnoringCase(t *testing.T) {
	for _, c := range []struct {
		marked, plain string
		want          int
	}{
		{"1.0.0-RC.1", "1.0.0-rc.1", 0}, {"1.0.0-Beta", "1.0.0-alpha", 1}, {"1.0.0-alpha", "1.0.0-Beta", -1}, {"1.0.0-RC", "1.0.0", -1}, {"1.0.0", "1.0.0-RC", 1},
	} {
		marked, plain := version(t, c.marked).IgnoringCase(), version(t, c.plain)
		if marked.Compare(plain) != c.want || plain.Compare(marked) != -c.want || marked.String() != c.marked {
			t.Errorf("%s against %s gives %d, want %d", marked, plain, marked.Compare(plain), c.want)
		}
	}
}

func TestNotVersions(t *testing.T) {
	for _, text := range []string{"", "v", "soon", "1.", ".1", "1..2", "1.2.3.4.5", "-1", "+1", "1.+2", "1.0-", "1.0+", "1.0-a..b", "1.0-a/b", "1 0", "1_0", "99999999999999999999"} {
		if v, err := ParseVersion(text); err == nil {
			t.Errorf("%q was read as %v", text, v.Normalized())
		}
	}
}

func TestRanges(t *testing.T) {
	for _, c := range []struct {
		text    string
		in, out []string
	}{
		{"1.2.3", []string{"1.2.3", "v1.2.3.0", "1.2.3+b"}, []string{"1.2.3.1", "1.2.3-rc.1", "1.2.4"}},
		{"1.2.3+b", []string{"1.2.3+b"}, []string{"1.2.3+c"}},
		{"1.2+b", []string{"1.2+b", "1.2.0+b"}, []string{"1.2+c", "1.2.1+b"}},
		{">1.0.0.1-beta", []string{"1.0.0.2-alpha"}, []string{"1.0.0", "1.0.0.1-alpha"}},
		{"1.0.0.10", []string{"1.0.0.10"}, []string{"1.0.0", "1.0.0.9"}},
		{"1.2", []string{"1.2.0", "1.2.9.9"}, []string{"1.1.9", "1.3.0-rc.1"}},
		{"1.2.3.*", []string{"1.2.3.7"}, []string{"1.2.4"}},
		{"^1.2", []string{"1.2.0", "1.9.0"}, []string{"1.1.0", "2.0.0-rc.1"}},
		{"^0.2.3", []string{"0.2.9"}, []string{"0.3.0"}},
		{"~1.2.3", []string{"1.2.4"}, []string{"1.2.2", "1.3.0"}},
		{">= 1, < 3", []string{"1.0.0", "2.9.9"}, []string{"0.9", "3.0.0-rc.1"}},
		{">1.0.0.9 <=1.0.0.10", []string{"1.0.0.10"}, []string{"1.0.0.9", "1.0.0.11"}},
		{">=2.0.0-rc.1 <2.0.0", []string{"2.0.0-rc.2"}, []string{"2.0.0"}},
		{"1 - 2", []string{"2.5.0"}, []string{"3.0.0"}},
		{"^1 !=1.3 || 3.x", []string{"1.2.0", "3.1.0"}, []string{"1.3.5", "2.0.0"}},
		{"compat:1.0", []string{"1.0", "1.0.0", "7"}, []string{"1", "0.9"}},
	} {
		r, err := ParseRange(c.text)
		if err != nil {
			t.Fatal(err)
		}
		for i, text := range append(c.in, c.out...) {
			if got := r.Contains(version(t, text)); got != (i < len(c.in)) {
				t.Errorf("%s contains %s: %t", c.text, text, got)
			}
		}
	}
	for _, text := range []string{"newest", "^", ">=1 ||", "=>1", "1 -", "<*", "compat:"} {
		if _, err := ParseRange(text); err == nil {
			t.Errorf("%q was read as a range", text)
		}
	}
}

func TestCompatRangeNeedsCompat(t *testing.T) {
	lib := &Release{Version: version(t, "1.2"), Compat: version(t, "1.0")}
	for wanted, want := range map[string]bool{"0.9": false, "1": false, "1.0": true, "1.2": true, "1.2.0": false} {
		if got := CompatRange(version(t, wanted)).Admits(lib); got != want {
			t.Errorf("a dependency on %s is met: %t", wanted, got)
		}
	}
}

func FuzzRequirement(f *testing.F) {
	for _, seed := range []string{"a", "@scope/a@^1.2", "a@>=1, <3 || 4.x", "a@1.0.0.1-rc.1+b", "a@compat:1.0", "a@1 - 2"} {
		f.Add(seed, "1.2.3")
	}
	f.Fuzz(func(t *testing.T, text, candidate string) {
		first, err := ParseRequirement(text)
		v, versionErr := ParseVersion(candidate)
		if err != nil || versionErr != nil {
			return
		}
		if !Exactly(v).Contains(v) {
			t.Errorf("%s is not exactly itself", v)
		}
		second, err := ParseRange(first.Range.String())
		if err != nil || second.Contains(v) != first.Range.Contains(v) {
			t.Errorf("%q means something else once written as %q: %v", text, first, err)
		}
	})
}

// BenchmarkRange checks a long history of one major version, where semver has to judge nearly every version.
func BenchmarkRange(b *testing.B) {
	var history []Version
	for i := range 100 {
		history = append(history, version(b, fmt.Sprintf("1.%d.%d", i/10, i%10)))
	}
	for _, text := range []string{"^1.2.0", "~1.2.0", ">=1.2.0 <1.5.0"} {
		r, _ := ParseRange(text)
		b.Run(text, func(b *testing.B) {
			for b.Loop() {
				for _, v := range history {
					r.Contains(v)
				}
			}
		})
	}
}
