// Package nextdesign holds the rules by which the design tool Next Design finds extensions.
//
// It loads each folder directly below its extensions folder that has a manifest.json with name, main and lifecycle.
// It runs only on Windows, but its folder can be prepared on any system.
package nextdesign

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime"

	"ext/internal/base/disk"
	"ext/internal/extension"
	"ext/internal/host/classes"
	"ext/internal/install"
	"ext/internal/platform"
)

// DefaultDir returns the current user's extensions folder. On a system that has none, it returns "".
func DefaultDir() (string, error) {
	appData := os.Getenv("LOCALAPPDATA")
	switch {
	case appData != "":
		return filepath.Join(appData, "DENSO CREATE", "Next Design", "extensions"), nil
	case runtime.GOOS == "windows":
		return "", errors.New("%LOCALAPPDATA% is not defined")
	}
	return "", nil
}

// Rules returns Next Design's rules.
func Rules(platform.Target) install.HostKind {
	return install.HostKind{Name: "Next Design", UniqueNames: true, Place: place}
}

// place warns of a package that Next Design will not load. It moves nothing, since Next Design reads the files where they are.
func place(release *extension.Release, folder string, manifest []byte) (placement install.Placement, _ error) {
	warn := func(problem string) {
		placement.Warnings = append(placement.Warnings, fmt.Sprintf("Next Design will not load %s: %s", release, problem))
	}
	if !extension.IsNextDesignManifest(manifest) {
		warn("it has no manifest.json with main and lifecycle")
	} else if main := classes.MainFile(folder, manifest); main == "" || disk.FindInAnyCase(filepath.Dir(main), filepath.Base(main)) == "" {
		warn("the file that its manifest names as main is missing")
	}
	return placement, nil
}
