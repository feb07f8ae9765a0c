package main

import (
	"runtime/debug"
	"testing"
)

func TestVersionOf(t *testing.T) {
	const commit = "0123456789abcdef0123456789abcdef01234567"
	for _, c := range []struct{ name, module, revision, modified, want string }{
		{"no stamp", "(devel)", "", "", release},
		{"commit", "v0.0.0-20200102030405-0123456789ab", commit, "false", release + "+0123456789ab"},
		{"commit after a tag", "v1.2.4-0.20200102030405-0123456789ab", commit, "false", release + "+0123456789ab"},
		{"commit without a module version", "(devel)", commit, "false", release + "+0123456789ab"},
		{"tag", "v1.2.3", commit, "false", "1.2.3"},
		{"tag of a pre-release", "v1.2.3-rc.1", commit, "false", "1.2.3-rc.1"},
		{"changed since the tag", "v1.2.3+dirty", commit, "true", release + "+0123456789ab.dirty"},
	} {
		info := &debug.BuildInfo{
			Main:     debug.Module{Version: c.module},
			Settings: []debug.BuildSetting{{Key: "vcs.revision", Value: c.revision}, {Key: "vcs.modified", Value: c.modified}},
		}
		if got := versionOf(info); got != c.want {
			t.Errorf("%s: %s, want %s", c.name, got, c.want)
		}
	}
}
