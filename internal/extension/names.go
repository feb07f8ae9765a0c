package extension

import (
	"net/url"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"ext/internal/base/failure"
)

const (
	// ManifestFile is the name of an extension's manifest, in a package and once installed.
	ManifestFile = "manifest.json"
	// OwnFolder holds ext's own files in the extensions folder.
	OwnFolder = ".ext"
	// BackupFolder holds the previous version of each extension, in the extensions folder.
	BackupFolder = ".backup"
	// SignatureSuffix is added to a package's file name to name its signature.
	SignatureSuffix = ".minisig"
	// WithdrawnSuffix is added to a package's file name to name the file that marks it as withdrawn and holds the reason.
	WithdrawnSuffix = ".withdrawn"
)

// longestName leaves room for a version and a suffix within the usual 255 bytes.
const longestName = 200

// PackageSuffix returns the package suffix that a file name ends in, in lower case, or "".
func PackageSuffix(fileName string) string {
	lower := strings.ToLower(fileName)
	for _, suffix := range PackageSuffixes() {
		if strings.HasSuffix(lower, suffix) {
			return suffix
		}
	}
	return ""
}

// AddinSuffix is the Format of a Mono.Addins package.
const AddinSuffix = ".mpack"

// PackageSuffixes lists what the name of a package may end in.
func PackageSuffixes() []string {
	return []string{".zip", ".nupkg", AddinSuffix, ".tar.gz", ".tgz", ".tar.zst", ".tzst", ".tar.xz", ".txz", ".tar"}
}

// FileReference returns the relative DownloadUrl of a file below a registry's folder. The name must have forward slashes.
// Every character that a server, a bucket or a shell could misread is escaped.
func FileReference(name string) string {
	return strings.ReplaceAll(strings.ReplaceAll(url.QueryEscape(name), "%2F", "/"), "+", "%20")
}

// SplitFileName reads the name and version from a file name such as report_1.2.0.zip or report_1.2.0_linux.zip. If there is
// no version, the name is the file name without its suffix.
func SplitFileName(fileName string) (name string, version Version) {
	fileName = OriginalFileName(fileName)
	stem := fileName[:max(len(fileName)-len(PackageSuffix(fileName)), 0)]
	// A name may hold underscores too, so the parts are tried from the end.
	for rest := stem; ; {
		cut := strings.LastIndexByte(rest, '_')
		if cut <= 0 {
			return stem, Version{}
		}
		if version, err := ParseVersion(rest[cut+1:]); err == nil {
			return rest[:cut], version
		}
		system, _, _ := strings.Cut(rest[cut+1:], "-")
		if _, err := ParsePlatforms(system); err != nil {
			return stem, Version{}
		}
		rest = rest[:cut]
	}
}

// FolderName returns the name of the extension's folder on the target system: its Name, else its Id.
func (r *Release) FolderName(target Platforms) (string, error) {
	for _, name := range []string{r.Name, r.ID} {
		if IsPlainName(name, target) {
			return name, nil
		}
	}
	return "", failure.Integrity.Errorf("neither the name %q nor the id %q is a plain folder name", r.Name, r.ID).
		WithHint("the publisher must choose a name without separators, a leading dot or characters that the system reserves")
}

// FileName returns {Name}_{Version} and the package's suffix. Where a version has several packages,
// withPlatform tells them apart.
func (r *Release) FileName(target Platforms, withPlatform bool) (string, error) {
	name, err := r.FolderName(target)
	if err != nil {
		return "", err
	}
	name += "_" + r.Version.String()
	if label := r.PlatformLabel(); withPlatform && label != "" {
		name += "_" + label
	}
	if suffix := PackageSuffix(r.Format); suffix != "" {
		name += suffix
	} else {
		name += ".zip"
	}
	if strings.ContainsAny(name, `/\`) {
		return "", failure.Integrity.Errorf("%q is not a plain file name", name).WithHint("the publisher must correct the version and ext.arch")
	}
	return name, nil
}

// PlatformLabel returns a word such as linux-arm64, or "" for a package that runs anywhere.
func (r *Release) PlatformLabel() string {
	if r.Platforms != AllPlatforms {
		return strings.Join(append(r.Platforms.Names(), r.Arch...), "-")
	}
	if len(r.Arch) > 0 {
		return "any-" + strings.Join(r.Arch, "-")
	}
	return ""
}

// IsPlainName reports whether name can be a visible folder's name on the target systems.
func IsPlainName(name string, target Platforms) bool {
	return name != "" && len(name) <= longestName && name[0] != '.' && name == strings.TrimSpace(name) &&
		utf8.ValidString(name) && !strings.ContainsAny(name, `/\`) && !strings.ContainsFunc(name, unicode.IsControl) &&
		(!target.Has(Windows) || !ReservedOnWindows(name))
}

// ReservedOnWindows reports whether Windows refuses or alters one element of a path.
func ReservedOnWindows(element string) bool {
	if strings.ContainsAny(element, `<>:"|?*`) || strings.ContainsFunc(element, func(r rune) bool { return r < ' ' }) ||
		strings.HasSuffix(element, ".") || strings.HasSuffix(element, " ") {
		return true
	}
	// A device name stays reserved with any extension, as in nul.txt.
	stem, _, _ := strings.Cut(element, ".")
	stem = strings.ToUpper(strings.TrimRight(stem, " "))
	if strings.HasPrefix(stem, "COM") || strings.HasPrefix(stem, "LPT") {
		return utf8.RuneCountInString(stem) == 4 && strings.ContainsAny(stem[3:], "123456789¹²³")
	}
	return slices.Contains([]string{"CON", "PRN", "AUX", "NUL", "CONIN$", "CONOUT$"}, stem)
}

// MatchID returns the id that a typed name stands for: the one that matches exactly, else the only one
// whose Id or Name matches without regard to case. It returns "" if there is none, and an error if there are several.
func MatchID(name string, known []*Release) (string, error) {
	var candidates []string
	for _, m := range known {
		if m.ID == name {
			return name, nil
		}
		if (strings.EqualFold(m.ID, name) || strings.EqualFold(m.Name, name)) && !slices.Contains(candidates, m.ID) {
			candidates = append(candidates, m.ID)
		}
	}
	switch len(candidates) {
	case 0:
		return "", nil
	case 1:
		return candidates[0], nil
	}
	slices.Sort(candidates)
	return "", failure.Usage.Errorf("%q could be any of %s", name, strings.Join(candidates, ", ")).WithHint("use the exact id")
}
