package extension

import (
	"regexp"
	"strings"
	"sync"
)

// copyMarks are compiled on first use, since most commands never read a file's name.
var copyMarks = sync.OnceValue(func() (marks struct{ counter, word *regexp.Regexp }) {
	// Browsers count with "name (1).zip" or "name(1).zip", and some put that within the suffix: "name.tar (1).gz".
	marks.counter = regexp.MustCompile(`(?i)^(.+?)(?: ?\(\d{1,3}\))+(\.[a-z]+|\.tar\.[a-z]+)$`)
	// File managers write "name - Copy.zip", "name copy 2.zip", "name (copy).zip" or "name 2.zip".
	// An extension could be called so, which is why these count only after a version.
	marks.word = regexp.MustCompile(`(?i)^(.+_v?\d\S*)(?: - copy| copy| \(copy(?: \d+)?\)| \d{1,3})+(\.[a-z]+|\.tar\.[a-z]+)$`)
	return marks
})

// OriginalFileName removes what a browser or a file manager adds to the name of a second copy: "report_1.1.0 (1).zip"
// becomes "report_1.1.0.zip".
func OriginalFileName(fileName string) string {
	if !strings.ContainsAny(fileName, " (") {
		return fileName
	}
	marks := copyMarks()
	return marks.word.ReplaceAllString(marks.counter.ReplaceAllString(fileName, "$1$2"), "$1$2")
}
