package signature

import (
	"strings"
	"testing"

	"aead.dev/minisign"

	"ext/internal/base/failure"
	rt "ext/internal/publish/publishtest"
)

func TestVerify(t *testing.T) {
	dir := t.TempDir()
	public, secret := newKey(t)
	other, _ := newKey(t)
	_, stranger := newKey(t)
	path := rt.Write(t, dir, "a.zip", "content")
	sign := func(key minisign.PrivateKey, path, name string) string {
		text, err := Sign(t.Context(), key, path, name)
		rt.Must(t, err)
		return string(text)
	}
	good := sign(secret, path, "a_1.zip")
	for name, c := range map[string]struct{ text, signedName, fault string }{
		"good":             {good, "a_1.zip", ""},
		"saved on Windows": {"\ufeff" + strings.ReplaceAll(good, "\n", "\r\n"), "a_1.zip", ""},
		"legacy":           {string(minisign.Sign(secret, []byte("content"))), "", ""},
		"a tab in the id":  {sign(secret, path, "b_2.zip\t_1.zip"), "b_2.zip?_1.zip", ""},
		"none":             {" \n", "", "has no signature"},
		"junk":             {"signed", "", "cannot be read"},
		"a stranger's":     {sign(stranger, path, "a_1.zip"), "", "not trusted"},
		"of other bytes":   {sign(secret, rt.Write(t, dir, "b.zip", "other"), "a_1.zip"), "", "does not match"},
		"renamed":          {strings.Replace(good, "a_1.zip", "a_2.zip", 1), "", "does not match"},
	} {
		signedName, err := Keys{{PublicKey: other}, {PublicKey: public}}.Verify(t.Context(), path, c.text)
		if signedName != c.signedName || (err == nil) != (c.fault == "") ||
			err != nil && (failure.KindOf(err) != failure.Integrity || !strings.Contains(err.Error(), c.fault)) {
			t.Errorf("%s: got %q, %v", name, signedName, err)
		}
	}
}

func TestLoadKey(t *testing.T) {
	dir := t.TempDir()
	public, _ := newKey(t)
	rt.Write(t, dir, "windows.pub", "\ufeffuntrusted comment: ours\r\n"+public.String()+"\r\n")
	for _, given := range []string{public.String(), "windows.pub", rt.Write(t, dir, "bare.pub", public.String())} {
		if key, err := LoadKey(given, dir); err != nil || !key.Equal(public) {
			t.Errorf("%s: %v", given, err)
		}
	}
	for _, given := range []string{public.String()[1:], "absent.pub", rt.Write(t, dir, "junk.pub", "junk")} {
		if _, err := LoadKey(given, dir); failure.KindOf(err) != failure.Usage {
			t.Errorf("%s: got %v", given, err)
		}
	}
}
