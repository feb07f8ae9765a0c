// Package verso puts extensions where the notebook application Verso loads them from: <id>/<version>/<netN.0>/.
//
// Verso takes the folder with the highest N that is not above its own runtime, and loads every DLL at the top of it.
// Whether an extension may run is Verso's own decision: nothing here reads or writes its list of approvals.
package verso

import (
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"unicode"

	"ext/internal/base/assembly"
	"ext/internal/extension"
	"ext/internal/host/classes"
	"ext/internal/install"
	"ext/internal/platform"
	"ext/internal/policy"
)

const (
	// OldestFramework is the oldest that Verso runs on, so every Verso loads what is chosen for it.
	OldestFramework = "net8.0"
	// lowestLabel is the N for assemblies that need no particular runtime, such as those for .NET Standard.
	lowestLabel = 6
)

// DefaultDir returns the folder that every Verso of the current user shares.
func DefaultDir() (string, error) {
	if runtime.GOOS == "windows" {
		appData, err := os.UserConfigDir()
		return filepath.Join(appData, "verso", "extensions"), err
	}
	home, err := os.UserHomeDir()
	return filepath.Join(home, ".verso", "extensions"), err
}

const name = "Verso"

// Rules returns what Verso asks of the extensions folder, for a host that runs on the target's framework.
func Rules(target platform.Target, settings classes.Settings) install.HostKind {
	loader := newClassLoader(settings)
	return install.HostKind{
		Name: name, IsVersionFolder: isVersionFolder, Place: loader.place, NotebookEntry: notebookEntry,
		Rules: []policy.Rule{
			{Kind: policy.Host, Check: checkID},
			{Kind: policy.Runtime, Check: func(subject policy.Subject) policy.Finding { return checkRuntime(subject, target.Framework) }},
			{Kind: policy.Classes, Check: loader.check},
			{Kind: policy.Layout, Check: checkLayout},
		},
	}
}

// notebookEntry spells the version as its folder does, since Verso looks for the very text that a notebook has.
func notebookEntry(release *extension.Release) string {
	return release.ID + "@" + release.Version.Normalized()
}

func checkID(subject policy.Subject) policy.Finding {
	isForbidden := func(r rune) bool {
		return !unicode.IsLetter(r) && !unicode.IsDigit(r) && !strings.ContainsRune(".-_+", r)
	}
	if strings.ContainsFunc(subject.ID, isForbidden) {
		return policy.UnusableID{Host: name, Allowed: "letters, digits and . - _ +"}
	}
	return nil
}

// checkRuntime looks for an assembly that was compiled against a newer .NET than Verso runs on.
func checkRuntime(subject policy.Subject, framework platform.Framework) policy.Finding {
	if subject.Files == nil || framework.Family != platform.FamilyCore {
		return nil
	}
	dlls, err := classes.DLLs(subject.Files.Dir)
	if err != nil {
		return policy.Unchecked{Cause: err}
	}
	for _, dll := range dlls {
		if needed := runtimeNeededBy(dll); needed > framework.Version[0] {
			return policy.NewerRuntime{Assembly: filepath.Base(dll), Needs: platform.FrameworkNamed(fmt.Sprintf("net%d.0", needed)), Host: framework}
		}
	}
	return nil
}

// checkLayout finds an extension, or a backup, that was installed without host.kind.
// A linked folder is the developer's, and cannot be mended.
func checkLayout(subject policy.Subject) policy.Finding {
	if subject.LoadDir != "" {
		return nil
	}
	installed, receipt := subject.Installed, subject.Receipt
	if (installed != nil && installed.Catalog.LinkTarget(installed.Entry) == "") || (receipt != nil && receipt.Origin.Link == "") {
		return policy.WrongLayout{Host: name}
	}
	return nil
}

func isVersionFolder(folder string) bool {
	version, err := extension.ParseVersion(folder)
	return err == nil && version.Parts() >= 3 && unicode.IsDigit(rune(folder[0]))
}

// place chooses the folder <version>/<netN.0> for an unpacked package, where N is the newest .NET that its assemblies need.
// It warns of what Verso will not load from there.
func (l classLoader) place(release *extension.Release, folder string, _ []byte) (placement install.Placement, err error) {
	dlls, err := classes.DLLs(folder)
	if err != nil {
		return placement, err
	}
	if placement.Warnings, err = l.warnings(release, folder); err != nil {
		return placement, err
	}
	if len(dlls) == 0 {
		placement.Warnings = append(placement.Warnings, fmt.Sprintf("%s has no DLL at its top, so Verso will find nothing to load", release))
	}
	label := lowestLabel
	for _, dll := range dlls {
		label = max(label, runtimeNeededBy(dll))
	}
	placement.LoadDir = fmt.Sprintf("%s/net%d.0", release.Version.Normalized(), label)
	return placement, nil
}

// runtimeNeededBy returns the major version of .NET that an assembly was built for, which is that of its reference to the core library.
// Like Verso, it returns 0 for .NET Core 3.1 and older, whose core library has the version 4, and for a file that it cannot read.
func runtimeNeededBy(path string) int {
	const firstWithOwnVersion = 5
	a, err := assembly.Open(path)
	if err != nil {
		return 0
	}
	defer a.Close()
	references, _ := a.References() // a damaged file has none
	needed := 0
	for _, reference := range references {
		isCore := strings.EqualFold(reference.Name, "System.Runtime") || strings.EqualFold(reference.Name, "System.Private.CoreLib")
		if major := int(reference.Version.Major()); isCore && major >= firstWithOwnVersion {
			needed = max(needed, major)
		}
	}
	return needed
}
