package store

import (
	"path/filepath"

	"ext/internal/catalog"
	"ext/internal/platform"
	"ext/internal/policy"
)

// Check returns why the version in a folder <Id>/<Version> below root is not what the target would get, or nil.
// A store serves many hosts, so files for another framework are usable as long as this host can load them.
// A version that another installer put there has no receipt, and passes.
func Check(root, folder string, target platform.Target) (isUsable bool, mismatch error) {
	receipt, _ := catalog.ReadReceipt(catalog.Layout{Dir: root, CatalogDir: root}.Installed(folder).Receipt)
	if receipt == nil {
		return true, nil
	}
	findings := policy.Policy{Target: target}.Check(policy.Unpacked(receipt), policy.Platform|policy.Framework|policy.FileChoice)
	files, _ := policy.Find[policy.OtherFiles](findings)
	return len(findings) == 0 || (len(findings) == 1 && files.Loadable), findings.Refusal(receipt.Release)
}

// Folder returns the entry's folder, relative to its root.
func (e Entry) Folder() string { return filepath.Join(e.ID, filepath.Base(e.Path)) }
