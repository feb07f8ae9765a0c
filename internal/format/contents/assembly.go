package contents

import (
	"context"

	"ext/internal/archive"
	"ext/internal/base/assembly"
)

// OpenAssembly opens an assembly of the package without unpacking it. A failure leaves the entry as it was, so that damage is
// still reported when the file is unpacked or verified.
func (p *Package) OpenAssembly(ctx context.Context, e *archive.Entry) (*assembly.Assembly, error) {
	if e.Kind != archive.KindFile || e.Unreadable {
		return nil, assembly.ErrNotAssembly
	}
	content, err := p.OpenEntry(ctx, new(*e), p.Scratch)
	if err != nil {
		return nil, err
	}
	return assembly.Read(content, e.Size())
}
