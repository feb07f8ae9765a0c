package archive

import "ext/internal/extension"

// Report is what validation found.
type Report struct {
	// Metadata is nil if the package could not be read far enough.
	Metadata         *extension.Metadata
	Faults, Warnings []string
}
