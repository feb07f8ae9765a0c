package config

import (
	"slices"
	"strings"
	"testing"
)

// A new setting fails this test until someone has decided whether Tab may follow it in a project that is not trusted.
func TestEverySettingIsJudgedForCompletion(t *testing.T) {
	harmless := []string{
		"dir", "catalog_dir", "store_root", "platform", "query_method", "link_mode", "jobs", "delta", "retries", "timeout",
		"require_hash", "min_age", "require_consent", "zip_encoding", "hook_timeout", "host", "limits",
	}
	for _, key := range Keys() {
		group, _, _ := strings.Cut(key.Name, ".")
		if slices.Contains(harmless, group) == slices.Contains(connectionKeys(), key.Name) {
			t.Errorf("%s must be either in connectionKeys or harmless", key.Name)
		}
	}
}
