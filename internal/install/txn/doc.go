// Package txn changes a folder all at once or not at all, whenever the process is killed or the power fails.
// It knows paths, and nothing of plans or releases.
//
// # Protocol
//
// One process at a time holds the folder's lock. The order of its writes carries the guarantee:
//
//  1. New content is built in a staging folder, and flushed together with a draft of the journal.
//  2. The draft is renamed to journal.json, and that is flushed. From here on, recovery undoes.
//  3. Each step swaps one path with its staged content, and the swaps are flushed. A Follower runs around its folder's swap.
//  4. The caller's check runs, with all changes in place.
//  5. journal.json is renamed to committed.json. This is the commit: from here on, recovery finishes.
//  6. The old content is moved to its backup or deleted. Then the journal goes, and last the staging folder.
//
// # Recovery
//
// Whoever takes the lock next looks for the two names of the journal. With journal.json it undoes the steps
// in reverse order, and with committed.json it repeats step 6. With neither, it only deletes the staging folder.
//
// The journal never records progress. Undoing and finishing read that from the disk, from which paths exist and from
// which side of an exchange holds which content (identity.go). So both can be killed at any point, and repeated.
//
// Readers do without the lock, and read again if a transaction came in between (read.go).
//
// # Invariants
//
//   - Until the commit, the old content of every step exists whole, at its path or in the staging folder.
//   - Where the file system can exchange two folders, a path holds either all old or all new content at every moment.
//   - Nothing that was ever in place is deleted before Folder.BeforeDelete has seen it, but for Batch.Purge,
//     and for a single file that still holds what the caller saw or wrote.
//   - A journal's paths are relative to the root, so a folder that was moved or copied after a crash still recovers.
//   - A file of the user's outside the folder can be a step too. An edit that anyone makes to it is never overwritten (external.go).
package txn
