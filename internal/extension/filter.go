package extension

import (
	"fmt"
	"slices"
	"strings"
	"time"
)

// Filter selects releases by a query's conditions. Its zero value selects all. The server applies it to answer a query, and
// the client applies it again to the response, since other servers ignore some conditions.
type Filter struct {
	// Each word of Text must occur in the id, the name, the display name, the description, the publisher or a category.
	Text string
	// ID must equal the id. Like all the texts here, it is compared without regard to case.
	ID string
	// Name and Publisher must occur in the release's name and publisher.
	Name      string
	Publisher string
	// Category must equal one of the release's categories.
	Category string
	// Platforms must overlap the release's, unless it is empty.
	Platforms Platforms
	// Version must match the release's: 1.0 matches 1.0.0, and a version without a build label matches every build.
	Version Version
	Status  Status
	// Since and Until bound the time of publication, and include their ends. A release of unknown date is in no such span.
	Since, Until time.Time
}

// Status selects releases by whether they are withdrawn.
type Status uint8

// The statuses.
const (
	AnyStatus Status = iota
	OnlyActive
	OnlyWithdrawn
)

// Matches reports whether the release passes every condition.
func (f Filter) Matches(release *Release) bool {
	return (f.ID == "" || strings.EqualFold(release.ID, f.ID)) &&
		f.hasWords(release) &&
		hasPart(f.Name, release.Name) &&
		hasPart(f.Publisher, release.Publisher) &&
		(f.Category == "" || slices.ContainsFunc(release.Categories, func(c string) bool { return strings.EqualFold(c, f.Category) })) &&
		(f.Platforms == 0 || release.Platforms.Has(f.Platforms)) &&
		(f.Version.IsZero() || f.Version.Matches(release.Version)) &&
		(f.Status == AnyStatus || release.Withdrawn == (f.Status == OnlyWithdrawn)) &&
		f.includesDate(release)
}

// hasWords reports whether each word of Text is in one of the release's fields.
func (f Filter) hasWords(release *Release) bool {
	for word := range strings.FieldsSeq(f.Text) {
		if !hasPart(word, release.ID, release.Name, release.DisplayName, release.Description, release.Publisher) && !hasPart(word, release.Categories...) {
			return false
		}
	}
	return true
}

// includesDate reports whether the release was published between Since and Until. It uses the upload time, as the
// GeneralUpdate protocol does, or the release date if the registry gives no upload time.
func (f Filter) includesDate(release *Release) bool {
	if f.Since.IsZero() && f.Until.IsZero() {
		return true
	}
	date := release.UploadTime
	if date.IsZero() {
		date = release.ReleaseDate
	}
	return !date.IsZero() && !date.Before(f.Since) && (f.Until.IsZero() || !date.After(f.Until))
}

// ParseSince reads the start of a span of time.
func ParseSince(text string) (time.Time, error) {
	// .NET's DateTime.MinValue is Go's zero time, and sets no condition either.
	date := ParseTime(text)
	if date.IsZero() && !strings.HasPrefix(text, "0001-01-01") {
		return date, fmt.Errorf("%q is not a date such as 2026-01-31 or 2026-01-31T12:00:00Z", text)
	}
	return date, nil
}

// ParseUntil reads the end of a span of time. A date without a time covers its whole day.
func ParseUntil(text string) (time.Time, error) {
	date, err := ParseSince(text)
	if !date.IsZero() && !strings.ContainsAny(text, ":(") {
		date = date.AddDate(0, 0, 1).Add(-time.Nanosecond)
	}
	return date, err
}

// hasPart reports whether any of the texts contains part, without regard to case. An empty part always matches.
func hasPart(part string, texts ...string) bool {
	part = strings.ToLower(part)
	return part == "" || slices.ContainsFunc(texts, func(text string) bool { return strings.Contains(strings.ToLower(text), part) })
}
