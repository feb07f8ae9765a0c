package archive

import (
	"bytes"
	"context"
	"errors"
	"io"
	"runtime/debug"

	"github.com/klauspost/compress/zstd"
	"github.com/mholt/archives"
	"github.com/mikelolasagasti/xz"
	"golang.org/x/sync/semaphore"

	"ext/internal/base/failure"
)

const (
	// largestZstdWindow is what the zstd tool itself accepts. The xz reader stops at the 64 MiB of xz -9.
	largestZstdWindow = 128 << 20
	usualWindow       = 8 << 20
	gzipWindow        = 1 << 20 // with the buffers around it
	windowBudget      = 24 << 20
)

// windows bounds the memory that decompressors hold at one time. One that needs more than all of it runs alone.
// It belongs to the process rather than to Workers, because opening a tar already decompresses it.
var windows = semaphore.NewWeighted(windowBudget)

// findCompression returns a tar's compression, or nil, and how much memory undoing it takes.
func findCompression(ctx context.Context, head []byte) (compression archives.Compression, window int64) {
	var frame zstd.Header
	switch {
	case matches(ctx, archives.Gz{}, bytes.NewReader(head)):
		return archives.Gz{}, gzipWindow
	case matches(ctx, archives.Xz{}, bytes.NewReader(head)):
		return archives.Xz{}, xzDictionary(head)
	case frame.Decode(head) == nil && frame.Skippable: // as pzstd starts its files
		window = usualWindow
	case !matches(ctx, archives.Zstd{}, bytes.NewReader(head)):
		return nil, 0
	case frame.SingleSegment:
		window = int64(min(frame.FrameContentSize, largestZstdWindow))
	default:
		window = int64(min(frame.WindowSize, largestZstdWindow))
	}
	return archives.Zstd{DecoderOptions: []zstd.DOption{
		zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxWindow(largestZstdWindow), zstd.WithDecoderMaxMemory(largestZstdWindow),
	}}, window + gzipWindow
}

// xzDictionary returns the memory that decompressing an xz stream takes. It reads the dictionary's size from the LZMA2 filter,
// which is the last in the first block's header.
func xzDictionary(head []byte) int64 {
	const blockAt, largestCode = 12, 40
	if len(head) <= blockAt {
		return usualWindow
	}
	block := head[blockAt:min(len(head), blockAt+4*int(head[blockAt]))]
	filter := bytes.LastIndex(block, []byte{0x21, 0x01})
	if filter < 0 || filter+2 >= len(block) || block[filter+2] > largestCode {
		return usualWindow
	}
	code := block[filter+2]
	return gzipWindow + int64(2|code&1)<<(code/2+11)
}

// withWindow runs decompress once its window fits the budget.
func withWindow(ctx context.Context, window int64, decompress func() error) error {
	share := min(window, windowBudget)
	if err := windows.Acquire(ctx, share); err != nil {
		return err
	}
	defer windows.Release(share)
	if window > windowBudget {
		// Otherwise the next large window is allocated beside this one.
		defer debug.FreeOSMemory()
	}
	return decompress()
}

// tarFault words an error from reading a tar. A compression that is not supported, or needs too much memory, gets its own
// message, and anything else counts as damage.
func tarFault(err error) error {
	if errors.Is(err, xz.ErrMemlimit) || errors.Is(err, zstd.ErrWindowSizeExceeded) || errors.Is(err, zstd.ErrDecoderSizeExceeded) {
		return failure.Integrity.Errorf("its compression needs more memory than the limit (64 MiB for xz, 128 MiB for zstd): %w", err).
			WithHint("the publisher must compress it with a smaller dictionary or window")
	}
	if errors.Is(err, xz.ErrOptions) {
		return failure.Integrity.Errorf("it is compressed with an xz filter or option that is not supported, such as --arm64 or --riscv").
			WithHint("the publisher must compress it with plain xz, or with zstd or gzip")
	}
	return damaged("the tar", err)
}

// checkedStream stops a decompressed stream when its context ends or check fails, also between entries.
type checkedStream struct {
	ctx    context.Context
	stream io.Reader
	count  int64
	check  func(count int64) error
}

func (m *checkedStream) Read(buffer []byte) (int, error) {
	if err := m.ctx.Err(); err != nil {
		return 0, err
	}
	if err := m.check(m.count); err != nil {
		return 0, err
	}
	n, err := m.stream.Read(buffer)
	m.count += int64(n)
	return n, err
}
