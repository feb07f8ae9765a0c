package platform

import (
	"testing"

	"ext/internal/extension"
)

func TestPlatforms(t *testing.T) {
	release := &extension.Release{Platforms: extension.Linux | extension.MacOS, Arch: []string{"arm64"}}
	for text, fits := range map[string]bool{"darwin/aarch64": true, "Linux/arm64": true, "linux/x64": false, "windows/arm64": false} {
		target, err := Parse(text)
		if err != nil || target.Runs(release) != fits {
			t.Errorf("%s: %v", text, err)
		}
	}
	for _, text := range []string{"", "all", "linux,windows", "linux/", "linux/amd46"} {
		if target, err := Parse(text); err == nil {
			t.Errorf("%q was read as %s", text, target)
		}
	}
}
