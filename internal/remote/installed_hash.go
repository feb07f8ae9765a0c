package remote

import (
	"strings"
	"time"

	"ext/internal/extension"
	"ext/internal/remote/cache"
)

// A feed gives no hashes, but a version on it is not meant to change. So the cache records the hash of each such package
// that has been installed. It can then serve the package without a request, and a download that differs gets a warning.
// Nothing is recorded at the download itself: a damaged package would then be served until the cache is cleaned.

// installedHash is what the cache records of one version from one registry.
type installedHash struct {
	hash string
	// uploaded is the time of publication as it was listed then. It changes if the version is published again.
	uploaded string
}

func installedHashKey(release *extension.Release) string {
	return cache.Key("installed", release.Source, strings.ToLower(release.ID), strings.ToLower(release.Version.Normalized()))
}

func uploadTimeOf(release *extension.Release) string {
	return release.UploadTime.UTC().Format(time.RFC3339)
}

// RecordInstalled stores the hash of a release from a feed, once its package has been installed without a fault.
// It does nothing for other releases.
func (c *Client) RecordInstalled(release *extension.Release) {
	if !release.FromFeed {
		return
	}
	record := installedHash{release.Hash, uploadTimeOf(release)}
	if record != c.readInstalledHash(release) {
		c.env.SaveEntry(installedHashKey(release), []byte(record.hash+"\n"+record.uploaded))
	}
}

func (c *Client) readInstalledHash(release *extension.Release) installedHash {
	entry, _ := c.cache.Entry(installedHashKey(release))
	hash, uploaded, _ := strings.Cut(string(entry), "\n")
	if !extension.ValidHash(hash) {
		return installedHash{}
	}
	return installedHash{hash, uploaded}
}

// installedBefore returns the record for a job whose release comes from a feed and has no hash, and otherwise the zero value.
func (j *fetchJob) installedBefore() installedHash {
	if j.release == nil || !j.release.FromFeed || j.expected.Hash != "" {
		return installedHash{}
	}
	return j.client.readInstalledHash(j.release)
}

// reusableHash returns the hash by which the cache may serve a release that has none, or "".
func (j *fetchJob) reusableHash() string {
	if before := j.installedBefore(); j.Reuse && before.hash != "" && before.uploaded == uploadTimeOf(j.release) {
		return before.hash
	}
	return ""
}

// warnIfChanged compares a download with the package that was installed as the same version.
func (j *fetchJob) warnIfChanged(pkg Package) {
	if before := j.installedBefore(); before.hash != "" && before.hash != pkg.Hash {
		j.client.options.Log.Warn("%s has changed on %s since it was last installed: its SHA-256 was %s and is now %s; ask its publisher if you did not expect that",
			j.release, j.release.Source, before.hash, pkg.Hash)
	}
}
