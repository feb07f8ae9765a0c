// Package install turns a finished solution into a plan, and applies a plan to the extensions folder as one transaction.
//
// A [Planner] makes a [Plan] from a catalog (the plan_*.go files). Making one writes nothing, and nothing changes it afterwards.
// Install, update, uninstall, enable, rollback, sync, repair, clean and the store commands differ only in their plan.
//
// A [Session] holds the folder's lock and applies a plan in four steps:
//
//  1. Each package is downloaded, verified and unpacked (unpack.go), and the plan is checked against them (prepare.go, checks.go).
//  2. The before_ hooks may veto the change (hooks.go).
//  3. The plan becomes a batch of file operations (batch.go), whose new content a staging area builds (area.go).
//  4. Package txn applies the batch, runs the after_ hooks with everything in place, and commits.
//
// A [DryRun] takes steps 1 and 3 through the same code. It unpacks only the packages that are on this machine, in a temporary
// folder, and its staging area does nothing. So a new check belongs outside area_tx.go, where both runs make it.
//
// The batch for an extensions folder (batch_folder.go) is put together by small types that each have one job:
//
//	contents       what the folder of each arriving extension will hold (content.go)
//	manifestEdits  enabling, disabling, and restoring lost keys (manifests.go)
//	parking        the folders of disabled extensions that a host would still load (park.go)
//	backups        where the old content goes (backups.go)
//	privateData    the extensions' private folders (data.go)
//	protector      saving the operator's files, or carrying them into the new version (protect.go, keep.go)
//	records        ext's state, the history and the project's files (record.go)
//
// The batch for a store (batch_store.go) uses only contents and protector.
//
// These hold for every plan:
//
//   - Nothing that a host can see changes before step 4, apart from the file of exclusions.go.
//     The files with which a host is kept from disabled extensions are steps of the transaction (host_files.go).
//   - Only bytes that a receipt vouches for are deleted. deletion.go is the one place that decides this.
//   - Nothing is changed or deleted in a developer's folder that was linked (link.go).
//   - Nothing is deleted or copied across a mount point (mounts.go).
//   - The package names no kind of registry, package format or host. It reaches a host through [HostKind], [Loader] and resolve.Host.
package install
