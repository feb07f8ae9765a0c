package extension

// File describes one file or symbolic link that an install unpacked. Receipts list them, so that later changes can be found.
type File struct {
	// Path is relative, with forward slashes.
	Path   string `json:"path"`
	Size   int64  `json:"size,omitempty"`
	SHA256 string `json:"sha256,omitempty"`
	// Link is the target of a symbolic link, which has no size and no hash.
	Link string `json:"link,omitempty"`
	// Modified and Changed are the mtime and ctime that the file had, in nanoseconds since 1970, or 0 if they are not known.
	Modified int64 `json:"mtime,omitempty"`
	Changed  int64 `json:"ctime,omitempty"`
}
