// Package conflict reads the markers that git leaves in a text file when a merge fails:
//
//	<<<<<<< ours
//	|||||||  the common ancestor, only in the styles diff3 and zdiff3
//	=======
//	>>>>>>> theirs
package conflict

import (
	"bytes"
	"errors"
	"fmt"
)

// shortestMarker is git's default length. The attribute conflict-marker-size can make markers longer.
const shortestMarker = 7

// marker returns the character and the length of the marker that a line is, or zeros.
func marker(line []byte) (char byte, length int) {
	if len(line) < shortestMarker || !bytes.ContainsAny(line[:1], "<|=>") {
		return 0, 0
	}
	rest := bytes.TrimLeft(line, string(line[:1]))
	if length = len(line) - len(rest); length < shortestMarker || (len(rest) > 0 && !bytes.ContainsAny(rest[:1], " \r\n")) {
		return 0, 0
	}
	return line[0], length
}

// FirstLine returns the number of the first line that is a marker, or 0 if there is none.
// It also finds one that was overlooked when the others were removed.
func FirstLine(text []byte) int {
	number := 0
	for line := range bytes.Lines(text) {
		number++
		if char, _ := marker(line); char != 0 {
			return number
		}
	}
	return 0
}

// Sides returns the text twice: with our side of every conflict, and with theirs.
func Sides(text []byte) (ours, theirs []byte, err error) {
	// section is the character of the last marker, and size the length of the markers of the open conflict.
	section, size, number := byte('>'), 0, 0
	for line := range bytes.Lines(text) {
		number++
		char, length := marker(line)
		switch {
		// An ancestor that is itself a merge can hold conflicts, whose markers are longer.
		case char == 0, section == '|' && length != size:
			if section == '>' || section == '<' {
				ours = append(ours, line...)
			}
			if section == '>' || section == '=' {
				theirs = append(theirs, line...)
			}
		case follows(section, char):
			section, size = char, length
		default:
			return nil, nil, fmt.Errorf("the conflict marker at line %d is out of place", number)
		}
	}
	if section != '>' {
		return nil, nil, errors.New("its last conflict has no end marker")
	}
	return ours, theirs, nil
}

// follows reports whether one marker may come after another.
func follows(previous, next byte) bool {
	switch string([]byte{previous, next}) {
	case "><", "<|", "<=", "|=", "=>":
		return true
	}
	return false
}
