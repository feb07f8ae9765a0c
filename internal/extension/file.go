package extension

// File is a file or a link as it was unpacked.
type File struct {
	// Path is relative, with forward slashes.
	Path   string `json:"path"`
	Size   int64  `json:"size,omitempty"`
	SHA256 string `json:"sha256,omitempty"`
	// Link is the target of a symbolic link, which has no size and no hash.
	Link string `json:"link,omitempty"`
}
