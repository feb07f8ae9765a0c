package classes

import (
	"encoding/json"
	"fmt"
	"path/filepath"
	"strings"
	"unicode"

	"ext/internal/base/assembly"
)

// Code is Verso's name for a fault.
type Code string

// The faults that keep a class from loading.
const (
	MissingID           Code = "MissingId"
	DuplicateID         Code = "DuplicateId"
	MissingName         Code = "MissingName"
	InvalidVersion      Code = "InvalidVersion"
	NoCapability        Code = "NoCapability"
	IncompatibleVersion Code = "IncompatibleVersion"
	// NoConstructor is ext's own name. Verso has none, because creating such a class throws before it is validated.
	NoConstructor Code = "NoConstructor"
)

// Fault is one reason why a host would refuse a class.
type Fault struct {
	Code Code
	// Detail gives the facts, and continues a sentence that starts with the class.
	Detail string
}

// MarshalJSON writes the code alone.
func (f Fault) MarshalJSON() ([]byte, error) { return json.Marshal(f.Code) }

// Where names the class and its file.
func (e Extension) Where() string { return e.Class + " in " + filepath.Base(e.Assembly) }

// Key returns the id as hosts compare it, or "" if it is missing or unknown.
func (e Extension) Key() string {
	if e.ID == nil || isBlank(e.ID) {
		return ""
	}
	return strings.ToLower(*e.ID)
}

// validate returns the faults of a class that was built against this version of the contract.
func (s *Scanner) validate(e Extension, contract assembly.Version) []Fault {
	faults := []Fault{}
	add := func(code Code, format string, args ...any) {
		faults = append(faults, Fault{Code: code, Detail: fmt.Sprintf(format, args...)})
	}
	if isBlank(e.ID) {
		add(MissingID, "has an empty ExtensionId")
	}
	if isBlank(e.Name) {
		add(MissingName, "has an empty Name")
	}
	if e.Version != nil && !isValidVersion(*e.Version) {
		add(InvalidVersion, "has the Version %q, not three numbers with an optional label of letters, digits and dots, such as 1.2.3-rc.1", *e.Version)
	}
	if len(e.Capabilities) == 0 {
		add(NoCapability, "implements no capability interface of %s", s.settings.Contract)
	}
	if !s.serves(contract) {
		add(IncompatibleVersion, "%s", s.describeMisfit(contract))
	}
	return faults
}

// isBlank reports whether a value is known to be empty or only spaces. A value that the class computes is nil, and does not
// count.
func isBlank(text *string) bool { return text != nil && strings.TrimSpace(*text) == "" }

// isValidVersion reports whether Verso accepts a class's version. Its check is not SemVer's: it allows leading zeros, and no
// hyphen within a label. As in .NET's regular expressions, the digits of any script count, and so does a line feed at the very
// end.
func isValidVersion(text string) bool {
	text, build, hasBuild := strings.Cut(strings.TrimSuffix(text, "\n"), "+")
	numbers, preRelease, hasPreRelease := strings.Cut(text, "-")
	if (hasBuild && !isDotted(build, isASCIIAlphanumeric)) || (hasPreRelease && !isDotted(preRelease, isASCIIAlphanumeric)) {
		return false
	}
	return strings.Count(numbers, ".") == 2 && isDotted(numbers, unicode.IsDigit)
}

// isDotted reports whether text is words of allowed characters with single dots between them.
func isDotted(text string, allowed func(rune) bool) bool {
	for word := range strings.SplitSeq(text, ".") {
		if word == "" || strings.TrimFunc(word, allowed) != "" {
			return false
		}
	}
	return true
}

func isASCIIAlphanumeric(r rune) bool {
	return r <= unicode.MaxASCII && (unicode.IsLetter(r) || unicode.IsDigit(r))
}

// creationFaults says why a host cannot create the class. Hosts call its public constructor without arguments,
// so one whose parameters all have default values does not count.
func creationFaults(class ancestor) []Fault {
	// The compiler puts the number of type parameters after a backtick, also in the name of an enclosing class.
	if strings.Contains(class.Name, "`") {
		return []Fault{{Code: NoConstructor, Detail: "is generic, so the host cannot create it"}}
	}
	if _, found := class.plain(".ctor"); !found {
		return []Fault{{Code: NoConstructor, Detail: "has no public constructor without parameters, so the host cannot create it"}}
	}
	return nil
}

// markDuplicates adds a fault to each class whose id an earlier class has.
func markDuplicates(extensions []Extension) {
	holders := map[string]string{}
	for i, e := range extensions {
		if holder, taken := holders[e.Key()]; taken {
			extensions[i].Faults = append(extensions[i].Faults, Fault{Code: DuplicateID, Detail: fmt.Sprintf("has the id %q, which %s already has", *e.ID, holder)})
		} else if e.Key() != "" {
			holders[e.Key()] = e.Where()
		}
	}
}
