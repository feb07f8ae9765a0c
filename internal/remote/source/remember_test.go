package source

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"ext/internal/remote/cache"
)

func TestRememberServesOfflineOnlyWhatIsWhole(t *testing.T) {
	env := &Env{Cache: cache.Store{Dir: t.TempDir()}}
	entry := JSONEntry[[]string](env, "the tags", "tags")
	answer := func(tags []string, err error) string {
		got, err := entry.Remember(func() ([]string, error) { return tags, err })
		return fmt.Sprint(got, err)
	}
	const notCached = "[] the tags is not cached, and ext is offline"

	answer([]string{"old"}, nil)
	answer([]string{"new"}, nil)
	if got := answer([]string{"half"}, errors.New("cut")); got != "[half] cut" {
		t.Errorf("a failure gives %s", got)
	}
	env.Offline = true
	if got := answer([]string{"asked"}, nil); got != "[new] <nil>" {
		t.Errorf("offline, the answer is %s", got)
	}

	whole, _ := env.Cache.Entry(entry.key)
	for _, damaged := range []string{"", string(whole[:len(whole)-1]), strings.Replace(string(whole), "new", "now", 1), `["no header"]`} {
		env.SaveEntry(entry.key, []byte(damaged))
		if got := answer(nil, nil); got != notCached {
			t.Errorf("the entry %q gives %s", damaged, got)
		}
	}
}

func TestMayHoldSecret(t *testing.T) {
	for text, want := range map[string]bool{
		`{"Mirror": "https://a.test/x.zip?sig=1"}`:        true,
		`{"Mirror": "https:\/\/me:pw@a.test\/x.zip"}`:     true,
		`<Url>x.mpack?a=1&amp;sig=1</Url>`:                true,
		`why? see x.zip?sig=1`:                            true,
		`<?xml version="1.0"?><Text>Why not? Ask.</Text>`: false,
		`{"Dependencies": ["lib@^1"], "By": "me@a.test"}`: false,
	} {
		if got := mayHoldSecret([]byte(text)); got != want {
			t.Errorf("%s gives %t", text, got)
		}
	}
}
