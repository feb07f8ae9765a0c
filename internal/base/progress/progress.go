// Package progress carries the state of running work to whatever displays it.
// Workers store and the display polls, so that a slow terminal never slows an install.
package progress

import "sync/atomic"

// whole is the fixed-point value of the fraction 1, since there is no atomic float.
const whole = 1 << 20

// Meter follows one package through download and unpacking. It is safe for concurrent use.
type Meter struct {
	ID, Name string

	downloaded, size atomic.Int64
	unpacked         atomic.Int64
	fetched          atomic.Bool
	// parent is the meter that this one is a part of, or nil.
	parent *Meter
}

// NewMeter starts a meter for a package of this size, which is 0 if unknown.
func NewMeter(id, name string, size int64) *Meter {
	m := &Meter{ID: id, Name: name}
	m.size.Store(size)
	return m
}

// NewPart returns a meter whose download counts towards m's, for work whose downloads are not known in advance. m may be nil.
func (m *Meter) NewPart(size int64) *Meter {
	part := &Meter{parent: m}
	part.Download(0, size)
	return part
}

// Download records how many bytes have arrived, and of how many if that is known.
func (m *Meter) Download(done, total int64) {
	moreDone, moreSize := done-m.downloaded.Swap(done), int64(0)
	if total > 0 {
		moreSize = total - m.size.Swap(total)
	}
	if m.parent != nil {
		m.parent.downloaded.Add(moreDone)
		m.parent.size.Add(moreSize)
	}
}

// Fetched records that the whole package has arrived.
func (m *Meter) Fetched(size int64) {
	m.Download(size, size)
	m.fetched.Store(true)
}

// Unpack records which fraction is unpacked, unless a larger one has been recorded.
func (m *Meter) Unpack(fraction float64) {
	now := int64(fraction * whole)
	for before := m.unpacked.Load(); before < now && !m.unpacked.CompareAndSwap(before, now); {
		before = m.unpacked.Load()
	}
}

// Reading is a meter at one moment.
type Reading struct {
	Downloaded, Size int64
	Fetched          bool
	Unpacked         float64
}

// Read returns the present state.
func (m *Meter) Read() Reading {
	return Reading{m.downloaded.Load(), m.size.Load(), m.fetched.Load(), float64(m.unpacked.Load()) / whole}
}

// Percent returns the overall progress, in which the download is the first 80 percent and unpacking the rest.
func (r Reading) Percent() int {
	const downloadShare = 80
	switch {
	case r.Fetched:
		return downloadShare + int(r.Unpacked*(100-downloadShare))
	case r.Size > 0:
		return int(downloadShare * min(r.Downloaded, r.Size) / r.Size)
	}
	return 0
}

// Display shows meters until the returned function is called.
type Display func(meters []*Meter) (stop func())
