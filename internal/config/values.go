package config

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"

	"github.com/dustin/go-humanize"
)

// reader parses the values of settings. It keeps the first error, so that its callers need not check each value.
type reader struct {
	*layers
	err error
}

// read parses a setting with the given function. A setting that has neither a value nor a default gives the zero value.
func read[T any](r *reader, name string, parse func(string) (T, error)) (value T) {
	text := cmp.Or(r.text(name), r.key(name).Default)
	if text == "" {
		return value
	}
	value, err := parse(text)
	if err != nil && r.err == nil {
		r.err = r.invalid(name, err)
	}
	return value
}

// word reads a text setting. One with a closed set of choices is checked against them, whatever its case.
func (r *reader) word(name string) string {
	key := r.key(name)
	return read(r, name, func(text string) (string, error) {
		if !key.Closed {
			return text, nil
		}
		text = strings.ToLower(text)
		if !slices.Contains(key.Choices, text) {
			return "", fmt.Errorf("%q is not one of %s", text, strings.Join(key.Choices, ", "))
		}
		return text, nil
	})
}

// countFrom returns a parser of whole numbers that are no smaller than least.
func countFrom(least int) func(string) (int, error) {
	return func(text string) (int, error) {
		count, err := strconv.ParseInt(strings.ReplaceAll(text, "_", ""), 10, 32)
		if err != nil || int(count) < least {
			return 0, fmt.Errorf("%q is not a whole number of %d or more", text, least)
		}
		return int(count), nil
	}
}

// ParseDuration reads 30s, 5m, 1h30m, 30d or 2w. A bare number counts seconds.
func ParseDuration(text string) (time.Duration, error) {
	duration, err := time.ParseDuration(text)
	if err != nil {
		duration, err = time.ParseDuration(text + "s")
	}
	// Go has no days or weeks, so the number is read as hours and multiplied, short of an overflow.
	for unit, hours := range map[string]time.Duration{"d": 24, "w": 7 * 24} {
		if number, found := strings.CutSuffix(text, unit); found && !strings.ContainsFunc(number, unicode.IsLetter) {
			duration, err = time.ParseDuration(number + "h")
			duration = min(duration, math.MaxInt64/hours) * hours
		}
	}
	if err != nil || duration < 0 {
		return 0, fmt.Errorf("%q is not a time such as 30s, 5m or 30d", text)
	}
	return duration, nil
}

// parseTimeLimit reads a timeout such as 30s or 5m, and refuses zero.
func parseTimeLimit(text string) (time.Duration, error) {
	duration, err := ParseDuration(text)
	if err == nil && duration == 0 {
		err = fmt.Errorf("%q is not a time greater than zero", text)
	}
	return duration, err
}

// parseAge reads a time such as 3d, or 0. It refuses any other bare number, which would count seconds where days were meant.
func parseAge(text string) (time.Duration, error) {
	if number, err := strconv.ParseFloat(text, 64); err == nil && number > 0 {
		return 0, fmt.Errorf("%q has no unit; write a time such as 12h, 3d or 2w", text)
	}
	return ParseDuration(text)
}

// ParseSize reads a number of bytes, or a number with a unit such as 500MB or 16GiB.
func ParseSize(text string) (int64, error) {
	size, err := humanize.ParseBytes(text)
	// The library skips commas, which would make 15GB of 1,5GB.
	if err != nil || size < 1 || size >= 1<<62 || strings.Contains(text, ",") {
		return 0, fmt.Errorf("%q is not a size such as 500MB or 16GiB", text)
	}
	return int64(size), nil
}
