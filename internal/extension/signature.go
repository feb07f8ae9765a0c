package extension

import (
	"bytes"
	"encoding/base64"
	"strings"
	"unicode/utf8"

	"ext/internal/base/textfile"
)

// encodedSignature is the prefix of a signature that is stored in base64. No .minisig file starts with it.
const encodedSignature = "base64:"

// DecodeMinisign returns the text of a minisign signature or key file, which an editor may have saved as UTF-16.
// minisign writes its comments in whatever code page the shell has, and signs those very bytes.
// Such a file is returned as it is, so the result need not be UTF-8.
func DecodeMinisign(data []byte) ([]byte, error) {
	text, err := textfile.Decode(data)
	if raw := bytes.TrimPrefix(data, []byte("\ufeff")); err != nil && bytes.HasPrefix(bytes.TrimSpace(raw), []byte("untrusted comment:")) {
		return raw, nil
	}
	return text, err
}

// storedSignature returns a signature in a form that JSON can hold without changing a byte.
// One that is not UTF-8 is encoded in base64.
func storedSignature(signature string) string {
	if utf8.ValidString(signature) {
		return signature
	}
	return encodedSignature + base64.StdEncoding.EncodeToString([]byte(signature))
}

// readSignature returns the text of a stored signature, which it decodes if it is in base64. Invalid base64 is returned
// unchanged, and is refused when it is verified.
func readSignature(stored string) string {
	encoded, isEncoded := strings.CutPrefix(stored, encodedSignature)
	if !isEncoded {
		return stored
	}
	if raw, err := base64.StdEncoding.DecodeString(encoded); err == nil {
		return string(raw)
	}
	return stored
}
