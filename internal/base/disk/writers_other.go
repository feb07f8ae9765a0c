//go:build !linux

package disk

// IsOpenForWriting is false, since this system does not tell whether another process has a file open.
func IsOpenForWriting(string) bool { return false }
