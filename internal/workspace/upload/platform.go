package upload

import (
	"slices"
	"strings"

	"ext/internal/base/failure"
	"ext/internal/platform"
)

// CheckPlatform refuses a package that would be offered to any other platform than the given one, which may be zero.
// Publishing cannot narrow a package's platforms, since they are a part of its signed bytes.
func (f File) CheckPlatform(only platform.Target) error {
	release := f.Release
	if only.OS == 0 || (release.Platforms == only.OS && (only.Arch == "" || slices.Equal(release.Arch, []string{only.Arch}))) {
		return nil
	}
	return failure.Usage.Errorf("%s is for %s, and --platform cannot change that", f.Path, strings.Join(release.PlatformNames(), ", ")).
		WithHint("build it with `ext pack --platform`, or leave out --platform to publish it as it is")
}
