//go:build !linux && !darwin

package disk

import "errors"

const canSyncFileSystem = false

func exchange(_, _ string) error  { return errors.ErrUnsupported }
func syncFileSystem(string) error { return errors.ErrUnsupported }
func drainDrive(string) error     { return nil }
func startWriteback(handle)       {}
