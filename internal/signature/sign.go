package signature

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"strings"
	"time"
	"unicode"

	"aead.dev/minisign"

	"ext/internal/base/disk"
	"ext/internal/base/textfile"
	"ext/internal/extension"
)

// largestSignature is above what minisign's own limits on comments allow.
const largestSignature = 16 << 10

// Sign returns the text of a .minisig for the file at path. Its trusted comment vouches for signedName, as minisign's does,
// and adds the file's hash: see Claims.
func Sign(ctx context.Context, key minisign.PrivateKey, path, signedName string) ([]byte, error) {
	digest, err := digestFile(ctx, path)
	if err != nil {
		return nil, err
	}
	hashed, err := disk.HashFile(ctx, path)
	if err != nil {
		return nil, err
	}
	// A tab or a line break would end the name early.
	signedName = strings.Join(strings.FieldsFunc(signedName, unicode.IsControl), "?")
	trusted := fmt.Sprintf("timestamp:%d\tfile:%s\thashed\t%s%s", time.Now().Unix(), signedName, hashField, hashed.Hash)
	return digest.SignWithComments(key, trusted, "signature from minisign secret key"), nil
}

// Read returns the text of a .minisig, and fails for anything else. It cannot tell whether the signature is good.
func Read(file io.Reader) (string, error) {
	data, err := textfile.ReadAll(file, largestSignature)
	if err == nil {
		data, err = extension.DecodeMinisign(data)
	}
	if err != nil {
		return "", err
	}
	if new(minisign.Signature).UnmarshalText(bytes.TrimSpace(data)) != nil {
		return "", errors.New("it is not a minisign signature")
	}
	return string(data), nil
}
