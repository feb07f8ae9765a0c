package signature

import (
	"bytes"
	"cmp"
	"crypto/rand"
	"errors"
	"os"
	"path/filepath"

	"aead.dev/minisign"

	"ext/internal/base/disk"
	"ext/internal/base/failure"
	"ext/internal/base/textfile"
	"ext/internal/extension"
)

// KeyFiles are the paths of a key pair.
type KeyFiles struct{ Secret, Public string }

// DefaultSecretKey returns where minisign keeps its secret key, so that both tools find the same one.
func DefaultSecretKey() (string, error) {
	if dir := os.Getenv("MINISIGN_CONFIG_DIR"); dir != "" {
		return filepath.Join(dir, "minisign.key"), nil
	}
	home, err := os.UserHomeDir()
	if err != nil {
		return "", failure.Usage.Errorf("there is no home folder for the secret key: %w", err).WithHint("name its file with --secret-key")
	}
	return filepath.Join(home, ".minisign", "minisign.key"), nil
}

// CheckFree fails if either file exists.
func (files KeyFiles) CheckFree() error {
	for _, path := range []string{files.Secret, files.Public} {
		if found, err := disk.Exists(path); found || err != nil {
			return cmp.Or(err, keyExists(path))
		}
	}
	return nil
}

func keyExists(path string) error {
	return failure.Failed.Errorf("%s exists already", path).
		WithHint("name other files with --secret-key and --public-key, or pass --force, which overwrites the old key permanently")
}

// Generate writes a new key pair. With an empty password the secret key is not encrypted.
func (files KeyFiles) Generate(password string, overwrite bool) (minisign.PublicKey, error) {
	public, secret, err := minisign.GenerateKey(rand.Reader)
	if err != nil {
		return public, err
	}
	secretText, err := secret.MarshalText()
	if password != "" {
		secretText, err = minisign.EncryptKey(password, secret)
	}
	publicText, _ := public.MarshalText() // never fails
	var d disk.Disk
	if err := cmp.Or(err, os.MkdirAll(filepath.Dir(files.Secret), 0o700), d.MkdirAll(filepath.Dir(files.Public))); err != nil {
		return public, err
	}
	// The secret key is whole on disk before anything is replaced, and replaces the old one last.
	staged, err := stageSecret(filepath.Dir(files.Secret), append(secretText, '\n'))
	if err != nil {
		return public, err
	}
	defer func() { _ = d.Remove(staged) }() // gone once it is renamed
	if !overwrite {
		if err := claim(files.Secret); err != nil {
			return public, err
		}
	}
	if err := d.ReplaceFile(files.Public, append(publicText, '\n')); err != nil {
		if !overwrite {
			_ = d.Remove(files.Secret) // the first error is the one to report
		}
		return public, err
	}
	return public, cmp.Or(d.Rename(staged, files.Secret), d.Sync(filepath.Dir(files.Secret)))
}

// stageSecret writes a file that only its owner can read from the first moment.
func stageSecret(dir string, text []byte) (string, error) {
	file, err := disk.CreatePrivate(filepath.Join(dir, ".ext-"+rand.Text()[:10]+".tmp"))
	if err != nil {
		return "", err
	}
	_, err = file.Write(text)
	if err = errors.Join(err, file.Sync(), file.Close()); err != nil {
		return "", errors.Join(err, disk.Disk{}.Remove(file.Name()))
	}
	return file.Name(), nil
}

// claim takes a name that nobody has, so that of two rivals one fails.
func claim(path string) error {
	file, err := disk.CreatePrivate(path)
	if errors.Is(err, os.ErrExist) {
		return keyExists(path)
	} else if err != nil {
		return err
	}
	return file.Close()
}

// LoadSecretKey reads a secret key. It calls password only for one that is encrypted.
func LoadSecretKey(path string, password func() (string, error)) (key minisign.PrivateKey, err error) {
	data, err := textfile.ReadFile(path)
	if disk.IsAbsent(err) {
		return key, failure.NotFound.Errorf("the secret key %s does not exist", path).WithHint("make one with `ext keygen`, or name yours with --secret-key")
	} else if err != nil {
		return key, err
	}
	data, _ = extension.DecodeMinisign(data) // what is no text is no key
	data = bytes.TrimSpace(data)
	if minisign.IsEncrypted(data) {
		return decrypt(path, data, password)
	}
	if key.UnmarshalText(data) == nil {
		return key, nil
	}
	what := "not a minisign secret key"
	if new(minisign.PublicKey).UnmarshalText(data) == nil {
		what = "a public key, which cannot sign"
	}
	return key, failure.Usage.Errorf("%s is %s", path, what).WithHint("--secret-key takes the .key file that `ext keygen` or `minisign -G` wrote")
}

func decrypt(path string, data []byte, password func() (string, error)) (key minisign.PrivateKey, err error) {
	typed, err := password()
	if err != nil {
		return key, err
	}
	if key, err = minisign.DecryptKey(typed, data); err != nil {
		return key, failure.Denied.Errorf("the password does not open the secret key %s", path).WithHint("check the password, and try again")
	}
	return key, nil
}
