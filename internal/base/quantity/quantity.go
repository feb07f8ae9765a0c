// Package quantity words counts, lists and sizes for people.
package quantity

import (
	"fmt"
	"strings"
)

// Count returns "1 file" or "2 files".
func Count(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprintf("%d %s", n, noun)
}

// List joins items as "a, b and c", where beforeLast is " and ". A list of more than most items is shortened to that
// many parts, as in "a, b and 5 more".
func List(items []string, beforeLast string, most int) string {
	if len(items) < 2 {
		return strings.Join(items, "")
	}
	head, last := items[:len(items)-1], items[len(items)-1]
	if len(items) > most {
		head, last = items[:most-1], fmt.Sprintf("%d more", len(items)-most+1)
	}
	return strings.Join(head, ", ") + beforeLast + last
}

// Size returns a number of bytes with one decimal and a binary unit, such as "1.5 MiB".
func Size(bytes int64) string {
	value, units := float64(bytes), []string{"B", "KiB", "MiB", "GiB", "TiB"}
	for ; value >= 1000 && len(units) > 1; units = units[1:] {
		value /= 1024
	}
	if units[0] == "B" {
		return fmt.Sprintf("%d B", bytes)
	}
	return fmt.Sprintf("%.1f %s", value, units[0])
}

// Limit words a number of bytes for a message about a limit. It gives up to four digits, so that a size just past
// "8 GiB" can read as "8.002 GiB".
func Limit(n int64) string {
	value, unit := float64(n), "bytes"
	for _, larger := range []string{"KiB", "MiB", "GiB", "TiB"} {
		if value < 1024 {
			break
		}
		value, unit = value/1024, larger
	}
	return fmt.Sprintf("%.4g %s", value, unit)
}
