package source

import (
	"bytes"
	"fmt"
	"slices"
	"strings"

	"ext/internal/base/redact"
	"ext/internal/base/textfile"
	"ext/internal/extension"
)

// A download address may hold a password or a signature. The functions in this file keep those out of the cache.

func hasSecretAddress(releases []*extension.Release) bool {
	return slices.ContainsFunc(releases, func(release *extension.Release) bool { return redact.URL(release.DownloadURL) != release.DownloadURL })
}

// publicIndex returns an index.json of the releases, in their order and without the secrets in their addresses.
func publicIndex(releases []*extension.Release) []byte {
	index := fmt.Appendf(nil, `{"Schema":%d,"Items":[`, extension.IndexSchema)
	for i, release := range releases {
		if i > 0 {
			index = append(index, ",\n"...)
		}
		public := *release
		public.DownloadURL = redact.URL(release.DownloadURL)
		encoded, _ := public.MarshalJSON() // never fails
		index = append(index, encoded...)
	}
	return append(index, "]}\n"...)
}

// mayHoldSecret reports whether a JSON or XML text may hold an address with a password or a signature.
// It looks at every word, since keys that ext does not know can hold addresses too.
func mayHoldSecret(data []byte) bool {
	const delimiters = "\"<> \t\r\n"
	if text, err := textfile.Decode(data); err == nil {
		data = text
	}
	for {
		mark := bytes.IndexAny(data, "?@")
		if mark < 0 {
			return false
		}
		start, end := bytes.LastIndexAny(data[:mark], delimiters)+1, len(data)
		if length := bytes.IndexAny(data[mark:], delimiters); length >= 0 {
			end = mark + length
		}
		// A question mark that ends a sentence, or belongs to an XML declaration, starts no query.
		word := strings.TrimSuffix(strings.ReplaceAll(string(data[start:end]), `\/`, "/"), "?")
		if word != "?xml" && redact.URL(word) != word {
			return true
		}
		data = data[end:]
	}
}
