package textfile

import (
	"bytes"
	"fmt"
	"unicode/utf8"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// ToUTF8 removes a byte-order mark, and converts the text if the mark is that of UTF-16. Other bytes stay as they are,
// so the result need not be valid. It suits files such as .netrc, whose passwords may be in any code page.
func ToUTF8(data []byte) []byte {
	text, _, _ := transform.Bytes(unicode.BOMOverride(transform.Nop), data) // damaged UTF-16 becomes U+FFFD, and is no error
	return text
}

// Decode returns the text of a file as valid UTF-8 without a byte-order mark. It refuses any other encoding, since a
// guess could be wrong. Zero bytes are refused too, or UTF-16 without its mark would pass for UTF-8.
func Decode(data []byte) ([]byte, error) {
	text := ToUTF8(data)
	if utf8.Valid(text) && bytes.IndexByte(text, 0) < 0 {
		return text, nil
	}
	line := Line(text, bytes.IndexAny(text, "\x00\ufffd")) // U+FFFD matches any invalid byte
	return nil, fmt.Errorf("its encoding is neither UTF-8 nor UTF-16 with a byte-order mark (line %d); save it as UTF-8", line)
}

// EncodeLike prepares edited text for saving. It gives it the encoding and the byte-order mark of the original file.
func EncodeLike(original, text []byte) ([]byte, error) {
	switch {
	case bytes.HasPrefix(original, []byte("\xff\xfe")):
		return unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().Bytes(text)
	case bytes.HasPrefix(original, []byte("\xfe\xff")):
		return unicode.UTF16(unicode.BigEndian, unicode.UseBOM).NewEncoder().Bytes(text)
	case bytes.HasPrefix(original, []byte("\ufeff")):
		return append([]byte("\ufeff"), text...), nil
	}
	return text, nil
}

// LineEnd returns the line end that most lines of a decoded text have. A text without any gets "\n".
func LineEnd(text []byte) string {
	lineFeeds := bytes.Count(text, []byte("\n"))
	switch {
	case 2*bytes.Count(text, []byte("\r\n")) > lineFeeds:
		return "\r\n"
	case lineFeeds == 0 && bytes.Contains(text, []byte("\r")):
		return "\r"
	}
	return "\n"
}
