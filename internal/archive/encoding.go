package archive

import (
	"cmp"
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/japanese"
	"golang.org/x/text/encoding/korean"
	"golang.org/x/text/encoding/simplifiedchinese"
	"golang.org/x/text/encoding/traditionalchinese"

	"ext/internal/base/failure"
)

// CheckEncoding fails unless name is empty or a code page that Options.ZipEncoding can take.
func CheckEncoding(name string) error {
	_, err := findEncoding(name)
	return err
}

// findEncoding returns the code page of that name or number. For "" and UTF-8 it returns one that changes nothing.
func findEncoding(name string) (encoding.Encoding, error) {
	if page := numberedCodePage(strings.TrimLeft(strings.ToLower(name), "abcdefghijklmnopqrstuvwxyz-_ ")); page != nil {
		return page, nil
	}
	page, _ := htmlindex.Get(cmp.Or(name, "utf-8"))
	switch canonical, _ := htmlindex.Name(page); canonical {
	case "utf-8":
		return encoding.Nop, nil
	case "", "replacement", "utf-16le", "utf-16be":
		return nil, failure.Usage.Errorf("the zip encoding %q is not known", name).
			WithHint("use a code page such as gbk, shift_jis, big5, euc-kr, cp437, cp866 or windows-1252")
	}
	return page, nil
}

// numberedCodePage returns the code page that Windows knows by this number, or nil.
// Zip tools on Windows write names in these code pages, and the web's list of encodings lacks most of the numbers.
func numberedCodePage(number string) encoding.Encoding {
	switch number {
	case "932":
		return japanese.ShiftJIS
	case "936":
		return simplifiedchinese.GBK
	case "949":
		return korean.EUCKR
	case "950":
		return traditionalchinese.Big5
	}
	for _, page := range charmap.All {
		if named, ok := page.(fmt.Stringer); ok && strings.HasSuffix(named.String(), " "+number) { // as in "IBM Code Page 437"
			return page
		}
	}
	return nil
}

// unmarkedNames decides whether an archive's names that are not marked as UTF-8 are in the code page of Options.ZipEncoding.
// One name cannot tell: 图片 in GBK is valid UTF-8 too. Nor does the setting alone, since macOS writes UTF-8 without
// the mark, and the setting applies to every package. But one program wrote all the names of an archive.
type unmarkedNames struct {
	// ambiguous is set by a name that can be read both ways, and the others by a name that cannot.
	ambiguous, notUTF8, surelyUTF8 bool
}

// add records what one unmarked name shows about the archive's encoding.
func (u *unmarkedNames) add(raw string, codePage encoding.Encoding) {
	switch {
	case codePage == encoding.Nop || isASCII(raw):
	case !utf8.ValidString(raw):
		u.notUTF8 = true
	case hasLongSequences(raw) || !readsAsLetters(raw, codePage):
		u.surelyUTF8 = true
	default:
		u.ambiguous = true
	}
}

func (u *unmarkedNames) areInCodePage() bool { return u.notUTF8 || (u.ambiguous && !u.surelyUTF8) }

func isASCII(name string) bool {
	return !strings.ContainsFunc(name, func(r rune) bool { return r >= utf8.RuneSelf })
}

// hasLongSequences reports whether two characters in a row take three or more bytes each, as Chinese, Japanese and Korean do.
// Text in a code page hardly ever looks like that by chance.
func hasLongSequences(name string) bool {
	afterLong := false
	for _, r := range name {
		isLong := utf8.RuneLen(r) > 2
		if isLong && afterLong {
			return true
		}
		afterLong = isLong
	}
	return false
}

// readsAsLetters reports whether a code page makes letters of all that is not ASCII. Of UTF-8 it usually makes symbols, as in Ã©.
func readsAsLetters(raw string, codePage encoding.Encoding) bool {
	name, err := codePage.NewDecoder().String(raw)
	return err == nil && !strings.ContainsFunc(name, func(r rune) bool { return r >= utf8.RuneSelf && !unicode.IsLetter(r) })
}

// decodeUnmarked converts a name that is not marked as UTF-8. It uses the code page if the archive's names as a whole are in
// it, so all of them must have been added to a.unmarked first.
func (a *Archive) decodeUnmarked(raw string) string {
	if a.unmarked.areInCodePage() {
		if name, ok := a.decodeCodePage(raw); ok {
			return name
		}
	}
	return a.decodeName(raw)
}

func (a *Archive) decodeCodePage(raw string) (name string, ok bool) {
	name, err := a.encoding.NewDecoder().String(raw)
	return name, err == nil && !strings.ContainsRune(name, utf8.RuneError)
}

// decodeName returns a name as UTF-8. One that is not valid UTF-8 is read in the chosen code page, or else in zip's default,
// CP437. Decode a name before looking for separators: in Shift JIS, half a character can be a backslash.
func (a *Archive) decodeName(raw string) string {
	if utf8.ValidString(raw) {
		return raw
	}
	if name, ok := a.decodeCodePage(raw); ok {
		return name
	}
	name, _ := charmap.CodePage437.NewDecoder().String(raw) // every byte has a meaning there
	if !a.guessedEncoding {
		a.guessedEncoding = true
		a.Warn(fmt.Sprintf("names such as %s are not %s and were read as CP437; if they look wrong, pass --zip-encoding (such as gbk or shift_jis)",
			Quote(name), cmp.Or(a.options.ZipEncoding, "UTF-8")))
	}
	return name
}
