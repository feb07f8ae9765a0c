package platform

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// Family is a line of .NET.
type Family uint8

// The families. Where a choice is free, a later one is preferred.
const (
	// FamilyOther is every line that no host of extensions runs on, such as Xamarin or Silverlight.
	FamilyOther Family = iota + 1
	// FamilyPortable is a portable class library, which names the frameworks that it works on: portable-net45+win8.
	FamilyPortable
	// FamilyAny is that of a dependency group without a framework.
	FamilyAny
	// FamilyFramework is .NET Framework, which ended with 4.8.1.
	FamilyFramework
	FamilyStandard
	// FamilyCore is netcoreapp, and net5.0 and later.
	FamilyCore
)

// Framework is a .NET target framework, such as net8.0, net8.0-windows7.0, net472 or netstandard2.0.
// The zero Framework is "not known". Two spellings of one framework are equal.
type Framework struct {
	Family  Family
	Version [4]int
	// System is the operating system that follows the hyphen, as in net8.0-windows.
	System        string
	systemVersion [4]int
	// name is the whole text, and is set only for FamilyOther and FamilyPortable.
	name string
}

// ParseFramework reads the framework that a host runs on.
func ParseFramework(text string) (Framework, error) {
	f := FrameworkNamed(text)
	switch {
	case f.Family == FamilyStandard:
		return Framework{}, fmt.Errorf("%q is for libraries only; name the framework that the host runs on, such as net8.0 or net472", text)
	case f.Family != FamilyCore && f.Family != FamilyFramework, f.Version[0] == 0:
	// NuGet reads net10 as .NET Framework 1.0, which nobody who types it means.
	case f.Family == FamilyFramework && f.Version[0] < 2:
	default:
		return f, nil
	}
	return Framework{}, fmt.Errorf("%q is not a target framework such as net8.0, net10.0, net8.0-windows or net472", text)
}

// FrameworkNamed reads a framework as a package spells it: as a folder (net462), or in full (.NETFramework4.6.2 and
// .NETFramework,Version=v4.6.2). An empty text is FamilyAny, and one that it does not know is FamilyOther.
func FrameworkNamed(text string) Framework {
	text = strings.ToLower(strings.TrimSpace(text))
	if text == "" || text == "any" {
		return Framework{Family: FamilyAny}
	}
	short := strings.NewReplacer(" ", "", ",version=v", "", ",version=", "", ",profile=", "-").Replace(strings.TrimPrefix(text, "."))
	moniker, suffix, _ := strings.Cut(short, "-")
	name, version, ok := cutVersion(moniker)
	f := Framework{Version: version}
	switch {
	case !ok:
	case name == "portable", name == "netportable":
		return Framework{Family: FamilyPortable, name: "portable-" + suffix}
	// From version 5, "net" continues .NET Core, not .NET Framework.
	case (name == "net" || name == "netcoreapp") && version[0] >= 5:
		f.Family = FamilyCore
		f.System, f.systemVersion, ok = cutVersion(suffix)
		if !ok {
			break
		}
		// Without a version, the SDK takes Windows to be Windows 7.
		if f.System == "windows" && f.systemVersion == [4]int{} {
			f.systemVersion[0] = 7
		}
		return f
	case name == "netcoreapp" && suffix == "":
		f.Family = FamilyCore
		return f
	case name == "netstandard" && suffix == "":
		f.Family = FamilyStandard
		return f
	// The client profile was a subset of .NET Framework, so the whole can load what was built for it.
	case (name == "net" || name == "netframework") && (suffix == "" || suffix == "client" || suffix == "full"):
		f.Family = FamilyFramework
		return f
	}
	return Framework{Family: FamilyOther, name: text}
}

// Unversioned returns the framework that NuGet gives to assemblies directly in lib/: .NET Framework, without a version.
// Plug-ins for current .NET are packed that way too, so every host falls back on them.
func Unversioned() Framework { return Framework{Family: FamilyFramework} }

// IsFrameworkName reports whether a folder is named after a framework, be it one that no host of extensions runs on.
func IsFrameworkName(folder string) bool {
	if FrameworkNamed(folder).Family != FamilyOther {
		return true
	}
	folder = strings.ToLower(folder)
	if slices.ContainsFunc([]string{"xamarin", "monoandroid", "monotouch", "monomac"}, func(start string) bool { return strings.HasPrefix(folder, start) }) {
		return true
	}
	// The other names are also ordinary words, or the names of cultures, unless a version follows.
	versioned := "aspnet aspnetcore dnx dnxcore dotnet net netcore netmf netnano netstandardapp silverlight sl tizen uap windowsphone winrt wp wpa"
	digit := strings.IndexAny(folder, "0123456789")
	return slices.Contains([]string{"win8", "win81", "win10"}, folder) || (digit > 0 && slices.Contains(strings.Fields(versioned), folder[:digit]))
}

// cutVersion splits a name from the version after it. Without dots each digit is a part, so 472 is 4.7.2.
func cutVersion(text string) (name string, version [4]int, ok bool) {
	name = strings.TrimRight(text, "0123456789.")
	digits, separator := text[len(name):], ""
	if strings.Contains(digits, ".") {
		separator = "."
	}
	parts := strings.Split(digits, separator)
	if len(parts) > len(version) {
		return name, version, false
	}
	for i, part := range parts {
		number, err := strconv.Atoi(part)
		if err != nil {
			return name, version, false
		}
		version[i] = number
	}
	return name, version, true
}

// IsZero reports whether the framework is not known.
func (f Framework) IsZero() bool { return f.Family == 0 }

// String returns the short spelling, which is that of a package's folders. It is "" for a framework that is not known.
func (f Framework) String() string {
	switch f.Family {
	case FamilyAny:
		return "any"
	case FamilyFramework:
		if f.Version == [4]int{} {
			return "net"
		}
		return "net" + joinVersion(f.Version, "")
	case FamilyStandard:
		return "netstandard" + joinVersion(f.Version, ".")
	case FamilyCore:
		text := "net" + joinVersion(f.Version, ".")
		if f.Version[0] < 5 {
			text = "netcoreapp" + joinVersion(f.Version, ".")
		}
		if f.System != "" {
			text += "-" + f.System
		}
		isDefault := f.System == "windows" && f.systemVersion == [4]int{7}
		if f.systemVersion != [4]int{} && !isDefault {
			text += joinVersion(f.systemVersion, ".")
		}
		return text
	}
	return f.name
}

// FullName returns the spelling that the runtime uses, such as .NETCoreApp,Version=v8.0.
func (f Framework) FullName() string {
	name := ".NETCoreApp"
	switch f.Family {
	case FamilyFramework:
		name = ".NETFramework"
	case FamilyStandard:
		name = ".NETStandard"
	}
	return name + ",Version=v" + joinVersion(f.Version, ".")
}

// joinVersion spells two parts, and the others up to the last that is not zero.
func joinVersion(version [4]int, separator string) string {
	count := len(version)
	for count > 2 && version[count-1] == 0 {
		count--
	}
	parts := make([]string, count)
	for i := range parts {
		parts[i] = strconv.Itoa(version[i])
	}
	return strings.Join(parts, separator)
}

// Compare orders frameworks by family, and then by age.
func (f Framework) Compare(other Framework) int {
	return cmp.Or(cmp.Compare(f.Family, other.Family), compareVersions(f.Version, other.Version), strings.Compare(f.System, other.System),
		compareVersions(f.systemVersion, other.systemVersion), strings.Compare(f.name, other.name))
}

func compareVersions(a, b [4]int) int { return slices.Compare(a[:], b[:]) }
