// Package signature makes and checks minisign signatures.
package signature

import (
	"bytes"
	"context"
	"errors"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"unicode/utf8"

	"aead.dev/minisign"
	"golang.org/x/text/encoding/charmap"

	"ext/internal/base/disk"
	"ext/internal/base/failure"
	"ext/internal/base/textfile"
	"ext/internal/extension"
)

// legacyLimit bounds a file with minisign's old kind of signature, which can only be checked in memory.
const legacyLimit = 64 << 20

// Key is a public key that the operator trusts.
type Key struct {
	minisign.PublicKey
	// IDs are the only ids that it may sign. If there are none, it may sign any.
	IDs extension.IDPatterns
}

// Keys are the trusted keys.
type Keys []Key

// For returns the keys that may sign an id.
func (keys Keys) For(id string) Keys {
	return slices.DeleteFunc(slices.Clone(keys), func(key Key) bool { return key.IDs != nil && !key.IDs.Match(id) })
}

// LoadKey reads a public key from its base64 line, or from the file of that name, relative to dir.
func LoadKey(keyOrFile, dir string) (minisign.PublicKey, error) {
	var key minisign.PublicKey
	if key.UnmarshalText([]byte(keyOrFile)) == nil {
		return key, nil
	}
	path := keyOrFile
	if !filepath.IsAbs(path) {
		path = filepath.Join(dir, path)
	}
	data, err := textfile.ReadFile(path)
	if err == nil {
		data, err = extension.DecodeMinisign(data)
	}
	if err == nil {
		err = key.UnmarshalText(bytes.TrimSpace(data))
	}
	if err != nil {
		return key, failure.Usage.Errorf("a trusted key is neither a minisign public key nor a file that holds one: %w", err).
			WithHint("give the .pub file, or its second line")
	}
	return key, nil
}

// Verify checks the file at path against the text of its .minisig. It returns the file name that the
// signature's trusted comment vouches for, which may be "".
func (keys Keys) Verify(ctx context.Context, path, text string) (signedName string, err error) {
	if strings.TrimSpace(text) == "" {
		return "", failure.Integrity.Errorf("the package has no signature, and trusted_keys requires one").
			WithHint("ask the publisher to run `ext sign`; a local package needs its .minisig beside it")
	}
	raw := []byte(strings.TrimSpace(strings.TrimPrefix(text, "\ufeff")))
	var parsed minisign.Signature
	if err := parsed.UnmarshalText(raw); err != nil {
		return "", failure.Integrity.Errorf("the signature cannot be read: %w", err).WithHint("ask the publisher to sign the package again")
	}
	i := slices.IndexFunc(keys, func(key Key) bool { return key.ID() == parsed.KeyID })
	if i < 0 {
		return "", failure.Integrity.Errorf("the signature was made with key %016X, which is not trusted", parsed.KeyID).
			WithHint("if you trust its owner, add the public key with --trusted-key or trusted_keys")
	}
	good, err := verifyFile(ctx, keys[i].PublicKey, path, raw, parsed.Algorithm)
	if err != nil {
		return "", err
	}
	if !good {
		return "", failure.Integrity.Errorf("the signature of key %016X does not match the package", parsed.KeyID).
			WithHint("the package was changed after it was signed; tell its publisher")
	}
	return fileNameIn(parsed.TrustedComment), nil
}

func verifyFile(ctx context.Context, key minisign.PublicKey, path string, signature []byte, algorithm uint16) (bool, error) {
	if algorithm == minisign.HashEdDSA {
		digest, err := digestFile(ctx, path)
		return err == nil && digest.Verify(key, signature), err
	}
	data, err := textfile.ReadFileUpTo(path, legacyLimit)
	if errors.Is(err, textfile.ErrTooLarge) {
		return false, failure.Integrity.Errorf("the signature is of minisign's legacy kind, and the package is %w for that", err).
			WithHint("ask the publisher to sign it again without -l")
	}
	return err == nil && minisign.Verify(key, data, signature), err
}

// digestFile reads the file through a reader that can then sign or verify it.
func digestFile(ctx context.Context, path string) (*minisign.Reader, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	reader := minisign.NewReader(file)
	_, err = disk.Copy(ctx, io.Discard, reader)
	return reader, err
}

func fileNameIn(trustedComment string) string {
	for field := range strings.SplitSeq(trustedComment, "\t") {
		name, ok := strings.CutPrefix(field, "file:")
		if !ok {
			continue
		}
		if !utf8.ValidString(name) {
			// The signer's code page is not recorded. A wrong guess gives a name that matches no release.
			name, _ = charmap.Windows1252.NewDecoder().String(name)
		}
		return name
	}
	return ""
}
