package upload

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"ext/internal/deps"
	"ext/internal/extension"
	"ext/internal/remote"
)

// MissingDependencies returns a warning for each of the file's dependencies that no offered release meets, nor one of the
// files that are published with it, nor the host. A registry that fails or is slow to answer costs only these warnings.
func (f File) MissingDependencies(ctx context.Context, client *remote.Client, together []File, hostMeets func(extension.Requirement) bool) []string {
	const timeout = 5 * time.Second
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	var warnings []string
	for _, need := range f.Release.Requires {
		meets := func(release *extension.Release) bool {
			isNamed := strings.EqualFold(release.ID, need.ID) || strings.EqualFold(release.Name, need.ID)
			return isNamed && !release.Withdrawn && need.Range.Admits(release)
		}
		if slices.ContainsFunc(together, func(other File) bool { return meets(other.Release) }) || hostMeets(need) {
			continue
		}
		releases, err := deps.ReleasesUntil(ctx, client, need.ID, extension.WantIn(need.Range), meets)
		if err == nil && !slices.ContainsFunc(releases, meets) {
			warnings = append(warnings, fmt.Sprintf("it needs %s, which the registry does not offer; publish that too, or it cannot be installed from there", need))
		}
	}
	return warnings
}
