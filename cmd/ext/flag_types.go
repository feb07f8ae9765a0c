package main

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"ext/internal/config"
	"ext/internal/extension"
)

// choice is a flag with a fixed set of values, of which the first is the default.
type choice struct {
	value   *string
	allowed []string
}

func newChoice(value *string, allowed ...string) choice {
	*value = allowed[0]
	return choice{value, allowed}
}

func (c choice) String() string { return *c.value }
func (c choice) Type() string   { return "string" }

func (c choice) Set(text string) error {
	if !slices.Contains(c.allowed, text) {
		return fmt.Errorf("choose one of %s", strings.Join(c.allowed, ", "))
	}
	*c.value = text
	return nil
}

// duration is a flag for a length of time, in the notation of the settings.
type duration time.Duration

func (d *duration) String() string { return time.Duration(*d).String() }
func (d *duration) Type() string   { return "duration" }

func (d *duration) Set(text string) error {
	parsed, err := config.ParseDuration(text)
	*d = duration(parsed)
	return err
}

// hashFlag is a flag for a SHA-256 hash. It refuses an empty value, which an unset shell variable gives and which would
// otherwise turn the check off.
type hashFlag string

func (h *hashFlag) String() string { return string(*h) }
func (h *hashFlag) Type() string   { return "string" }

func (h *hashFlag) Set(text string) error {
	*h = hashFlag(extension.NormalizeHash(text))
	if !extension.ValidHash(string(*h)) {
		return errors.New("a SHA-256 has 64 hex digits")
	}
	return nil
}

// folderFlag is a flag for a folder. It refuses an empty value, which would otherwise mean the default folder.
type folderFlag string

func (f *folderFlag) String() string { return string(*f) }
func (f *folderFlag) Type() string   { return "string" }

func (f *folderFlag) Set(text string) error {
	*f = folderFlag(text)
	if text == "" {
		return errors.New("it must name a folder")
	}
	return nil
}

// parseInto returns a function for pflag's Func that parses a flag's text and stores the result in value.
func parseInto[T any](value *T, parse func(string) (T, error)) func(string) error {
	return func(text string) (err error) {
		*value, err = parse(text)
		return err
	}
}
