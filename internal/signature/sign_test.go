package signature

import (
	"errors"
	"flag"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"aead.dev/minisign"

	"ext/internal/base/systemtest"
	rt "ext/internal/publish/publishtest"
)

var passwords = flag.Bool("passwords", false, "also exchange password-protected keys with minisign")

func keyFilesIn(dir string) KeyFiles {
	return KeyFiles{filepath.Join(dir, "secret.key"), filepath.Join(dir, "public.pub")}
}

func typed(password string) func() (string, error) {
	return func() (string, error) { return password, nil }
}

func newKey(t *testing.T) (minisign.PublicKey, minisign.PrivateKey) {
	t.Helper()
	files := keyFilesIn(t.TempDir())
	public, err := files.Generate("", false)
	rt.Must(t, err)
	secret, err := LoadSecretKey(files.Secret, func() (string, error) { return "", errors.New("asked for a password") })
	rt.Must(t, err)
	return public, secret
}

func TestASecretKeyIsPrivateAndStays(t *testing.T) {
	files := keyFilesIn(t.TempDir())
	rt.Must(t, files.CheckFree())
	first, err := files.Generate("", false)
	rt.Must(t, err)
	if _, err := files.Generate("", false); err == nil || files.CheckFree() == nil {
		t.Error("a key was replaced")
	}
	if kept, err := LoadSecretKey(files.Secret, nil); err != nil || kept.ID() != first.ID() {
		t.Errorf("the key changed: %v", err)
	}
	rt.Must(t, os.Chmod(files.Secret, 0o644))
	second, err := files.Generate("", true)
	rt.Must(t, err)
	info, err := os.Stat(files.Secret)
	rt.Must(t, err)
	if second.ID() == first.ID() || systemtest.HasModes() && info.Mode().Perm() != 0o600 {
		t.Errorf("the new key has mode %v", info.Mode())
	}
}

func TestLoadSecretKeyNamesTheMistake(t *testing.T) {
	dir := t.TempDir()
	files := keyFilesIn(dir)
	_, err := files.Generate("", false)
	rt.Must(t, err)
	for path, want := range map[string]string{
		files.Public: "a public key", filepath.Join(dir, "absent"): "does not exist", rt.Write(t, dir, "junk", "\xff\x00\xfe"): "not a minisign secret key",
	} {
		if _, err := LoadSecretKey(path, nil); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", path, err, want)
		}
	}
}

func TestInterchangeableWithMinisign(t *testing.T) {
	rt.Need(t, "minisign")
	// It prints its usage with an exit code other than 0.
	if usage, _ := exec.Command("minisign", "-h").CombinedOutput(); !strings.Contains(string(usage), "-W") {
		t.Skip("this minisign is too old to make a key without a password")
	}
	for _, password := range []string{"", "pass word"} {
		for _, maker := range []string{"ext", "minisign"} {
			t.Run(maker+","+password, func(t *testing.T) {
				if password != "" && !*passwords {
					t.Skip("a real password costs seconds and a gigabyte each time; pass -passwords")
				}
				interchange(t, maker, password)
			})
		}
	}
}

// interchange has one tool make the key, the other sign with it, and the first verify.
func interchange(t *testing.T, maker, password string) {
	dir := t.TempDir()
	files, path := keyFilesIn(dir), rt.Write(t, dir, "a_1.0.0.zip", "content")
	tool := func(args ...string) {
		if password == "" {
			args = append(args, "-W")
		}
		command := exec.Command("minisign", append(args, "-s", files.Secret, "-p", files.Public)...)
		command.Stdin = strings.NewReader(password + "\n" + password + "\n")
		if output, err := command.CombinedOutput(); err != nil {
			t.Fatalf("minisign %s: %v: %s", args, err, output)
		}
	}
	if maker == "minisign" {
		tool("-G")
		key, err := LoadSecretKey(files.Secret, typed(password))
		rt.Must(t, err)
		text, err := Sign(t.Context(), key, path, "a_1.0.0.zip")
		rt.Must(t, err)
		rt.Write(t, dir, "a_1.0.0.zip.minisig", text)
		tool("-V", "-m", path)
		return
	}
	public, err := files.Generate(password, false)
	rt.Must(t, err)
	tool("-S", "-m", path)
	text, err := os.ReadFile(path + ".minisig")
	rt.Must(t, err)
	if name, err := (Keys{{PublicKey: public}}).Verify(t.Context(), path, string(text)); err != nil || name != "a_1.0.0.zip" {
		t.Errorf("got %q, %v", name, err)
	}
}
