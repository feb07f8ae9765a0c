package policy

import (
	"crypto/rand"
	"reflect"
	"strings"
	"testing"

	"ext/internal/extension"
	"ext/internal/platform"
	"ext/internal/signature"

	"aead.dev/minisign"
)

func TestHostBounds(t *testing.T) {
	for _, c := range []struct{ lowest, host, highest, reason string }{
		{"1.9.0", "1.10", "", ""},
		{"v2", "2.0.0", "2.0.0", ""},
		{"", "6.0.9", "6.0", ""},
		{"", "6.9.9", "6", ""},
		{"1.0.0.5", "1.0.0.1", "1.0.0.0", ""},
		{"soon", "", "", ""},
		{"", "6.0.9", "6.0.0", "6.0.0 or older"},
		{"", "6.1.0-rc.1", "6.0", "6.0 or older"},
		{"2.0.0", "2.0.0-rc.1", "", "2.0.0 or newer"},
		{"soon", "1", "", `MinHostVersion that cannot be read: "soon"`},
		{"", "1", "1.x", "MaxHostVersion that cannot be read"},
	} {
		host, _ := extension.ParseVersion(c.host) // an empty one means none
		err := Policy{Target: platform.Target{Host: host}}.Misfit(&extension.Release{MinHost: c.lowest, MaxHost: c.highest})
		if (err == nil) != (c.reason == "") || (err != nil && !strings.Contains(err.Error(), c.reason)) {
			t.Errorf("%+v gives %v", c, err)
		}
	}
}

func version(t *testing.T, text string) extension.Version {
	parsed, err := extension.ParseVersion(text)
	if err != nil {
		t.Fatal(err)
	}
	return parsed
}

func TestEveryReasonIsReturnedAsAValue(t *testing.T) {
	target := platform.Target{OS: extension.Linux, Arch: "amd64", Host: version(t, "3.0"), Framework: platform.FrameworkNamed("net8.0")}
	rules := Policy{Target: target, RequireHash: true, Rules: []Rule{
		{Kind: Host, Check: func(Subject) Finding { return UnusableID{Host: "App"} }},
		{Kind: Layout, Check: func(Subject) Finding { return nil }},
	}}
	release := &extension.Release{
		ID: "a", Platforms: extension.Windows, MaxHost: "2.9", Frameworks: []string{"net9.0"}, Withdrawn: true, WithdrawnReason: "leaks",
	}
	want := Findings{
		WrongPlatform{Systems: extension.Windows, Target: target}, WrongHostVersion{Highest: "2.9", Host: target.Host},
		WrongFramework{[]string{"net9.0"}, target.Framework}, Withdrawn{Reason: "leaks"}, NoHash{}, UnusableID{Host: "App"},
	}
	if got := rules.Check(Listed(release), ^Kind(0)); !reflect.DeepEqual(got, want) {
		t.Errorf("got %#v", got)
	}
	if got := rules.Check(Listed(release), Withdrawal|Signer); !reflect.DeepEqual(got, want[3:4]) {
		t.Errorf("for two kinds: got %#v", got)
	}
	if got := rules.OnAnyPlatform().Check(Listed(release), Platform); got != nil {
		t.Errorf("on any platform: got %#v", got)
	}
}

func TestSigner(t *testing.T) {
	newKey := func() (minisign.PublicKey, string) {
		public, private, err := minisign.GenerateKey(rand.Reader)
		if err != nil {
			t.Fatal(err)
		}
		return public, string(minisign.Sign(private, []byte("package")))
	}
	trusted, byTrusted := newKey()
	stranger, byStranger := newKey()
	rules, release := Policy{Keys: signature.Keys{{PublicKey: trusted}}}, &extension.Release{ID: "a"}
	for text, want := range map[string]Findings{
		byTrusted: nil, byStranger: {Untrusted{Signed: true, KeyID: stranger.ID()}}, "": {Untrusted{}}, "garbage": {Untrusted{}},
	} {
		if got := rules.Check(Subject{Release: release, Package: &Package{Signature: text}}, Signer); !reflect.DeepEqual(got, want) {
			t.Errorf("%.20q: got %#v", text, got)
		}
	}
	if got := rules.Check(Listed(release), Signer); got != nil {
		t.Errorf("a signature may lie beside a package that is yet to be downloaded, but got %#v", got)
	}
}

func TestSignerOfARecordedRelease(t *testing.T) {
	public, private, err := minisign.GenerateKey(rand.Reader)
	if err != nil {
		t.Fatal(err)
	}
	good := string(minisign.SignWithComments(private, []byte("package"), "file:a.zip\tsha256:11", ""))
	library := &extension.Release{ID: "Json", Hash: "11", Signature: good}
	withLibrary := &extension.Libraries{Packages: []extension.Library{{Release: library}}}
	scope, id := extension.IDPatterns{"acme.*"}, public.ID()
	rules := Policy{Keys: signature.Keys{{PublicKey: public, IDs: scope}}}
	for name, c := range map[string]struct {
		release extension.Release
		want    Findings
	}{
		"covered":         {extension.Release{ID: "Acme.a", Hash: "11", Signature: good}, nil},
		"another id":      {extension.Release{ID: "bank", Hash: "11", Signature: good}, Findings{Untrusted{Signed: true, KeyID: id, OnlyFor: scope}}},
		"another package": {extension.Release{ID: "acme.a", Hash: "22", Signature: good}, Findings{Untrusted{Signed: true, KeyID: id, Mismatch: true}}},
		"edited comment": {
			extension.Release{ID: "acme.a", Hash: "22", Signature: strings.Replace(good, "sha256:11", "sha256:22", 1)},
			Findings{Untrusted{Signed: true, KeyID: id, Mismatch: true}},
		},
		"library": {
			extension.Release{ID: "acme.a", Hash: "11", Signature: good, Libraries: withLibrary},
			Findings{Untrusted{Library: library, Signed: true, KeyID: id, OnlyFor: scope}},
		},
	} {
		if got := rules.Check(Recorded(&c.release), Signer); !reflect.DeepEqual(got, c.want) {
			t.Errorf("%s: got %#v", name, got)
		}
	}
}

func TestOnePlatformIsWithdrawnAlone(t *testing.T) {
	build := func(system extension.Platforms, withdrawn bool) *extension.Release {
		return &extension.Release{ID: "a", Version: version(t, "1.0.0"), Platforms: system, Withdrawn: withdrawn}
	}
	published := &Published{[]*extension.Release{build(extension.Linux, true), build(extension.Windows, false)}}
	for system, want := range map[extension.Platforms]Findings{extension.Linux: {Withdrawn{}}, extension.Windows: nil} {
		if got := (Policy{}).Check(Subject{Release: build(system, false), Published: published}, Withdrawal); !reflect.DeepEqual(got, want) {
			t.Errorf("%s: got %#v", system, got)
		}
	}
	got := Policy{}.Check(Subject{Release: build(extension.Linux, false), Published: &Published{}}, Withdrawal)
	if finding, _ := Find[Withdrawn](got); !finding.Removed {
		t.Errorf("for a version that is not listed: got %#v", got)
	}
}
