package config

import "testing"

func TestParseSize(t *testing.T) {
	for text, want := range map[string]int64{
		"512": 512, "500MB": 500e6, "1.5 gib": 3 << 29, "2k": 2000,
		"0": 0, "-1": 0, "1,5GB": 0, "GB": 0, "1 mile": 0, "9EiB": 0,
	} {
		if got, err := ParseSize(text); got != want || (err != nil) != (want == 0) {
			t.Errorf("%q gives %d, %v; want %d", text, got, err, want)
		}
	}
}
