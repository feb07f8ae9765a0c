package workspace

import (
	"context"
	"fmt"
	"slices"
	"sync"

	"ext/internal/policy"
	"ext/internal/resolve"
)

// misfitWarnings names each extension that an update leaves as it is although the host cannot load it, and says what would help.
func (f *openFolder) misfitWarnings(ctx context.Context, result Result) (warnings []string) {
	var copies, staying []*checkedCopy
	for _, entry := range result.Before.Entries {
		c := &checkedCopy{Subject: policy.InFolder(result.Before, entry)}
		f.checkFit(c)
		if copies = append(copies, c); len(c.findings) > 0 && result.Plan.ChangeOf(entry.ID) == nil {
			staying = append(staying, c)
		}
	}
	advisor := sync.OnceValues(func() (*advisor, error) { return f.newAdvisor(ctx, result.Before, copies) })
	for _, c := range staying {
		// The update is done by now, and a registry that fails to answer costs only the advice.
		why := "this update cannot mend that; `ext audit` says what can"
		if result.Before.State.Records[c.ID].Pinned {
			why = "it is pinned"
		} else if !slices.ContainsFunc(result.Requests, func(request resolve.Request) bool { return request.ID == c.ID }) {
			why = "it is not part of this update"
		} else if advisor, err := advisor(); err == nil {
			why = advisor.whyNotUpdated(c)
		}
		warnings = append(warnings, fmt.Sprintf("%s %s, and %s", c.Release, c.findings[0].Text, why))
	}
	return warnings
}

// whyNotUpdated words the remedy for a copy as the end of an update's warning.
func (a *advisor) whyNotUpdated(c *checkedCopy) string {
	remedy := a.replace(c)
	if remedy.Fix == nil {
		return remedy.Advice
	}
	return "this update cannot mend that: " + remedy.Advice + ". `ext audit` gives the command"
}
