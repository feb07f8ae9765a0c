package cache

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"hash"
	"io"
	"os"
	"time"

	"ext/internal/base/disk"
	"ext/internal/base/pause"
	"ext/internal/base/textfile"
)

const lockPoll = 15 * time.Millisecond

// Partial is the file of a download in progress, which is hashed as it grows. A lock keeps other processes from writing to it.
type Partial struct {
	store   Store
	key     string
	file    *os.File
	digest  hash.Hash
	size    int64
	release func()
	// private marks a file that no later run could find, and which is therefore not kept.
	private   bool
	validator string
	committed bool
}

// Begin opens the partial file for key, with what earlier runs left in it. While another process fills that file Begin waits;
// once that process has added nothing for as long as timeout, it opens a private file instead.
func (s Store) Begin(ctx context.Context, key string, timeout time.Duration) (*Partial, error) {
	p := &Partial{store: s, key: key, digest: sha256.New()}
	var err error
	p.release, err = s.await(ctx, key, timeout)
	if err != nil {
		if ctx.Err() != nil {
			return nil, ctx.Err()
		}
		p.key, p.private = Key(rand.Text()), true
		p.release, err = s.tryLock(p.key)
		if err != nil {
			p.release = func() {} // on a file system without locks, the random name is protection enough
		}
	}
	p.file, err = create(p.path(), os.O_RDWR)
	if err != nil {
		p.release()
		return nil, err
	}
	// Hashing what is there also moves the offset to the end, where the download goes on.
	p.size, err = disk.Copy(ctx, p.digest, p.file)
	if err != nil {
		p.file.Close()
		p.release()
		return nil, err
	}
	if p.size > 0 {
		validator, _ := textfile.ReadFile(s.packagePath(p.key, validatorSuffix)) // most have none
		p.validator = string(validator)
	}
	return p, nil
}

// await waits for the lock of a key. The timeout starts again whenever the partial file changes its size.
func (s Store) await(ctx context.Context, key string, timeout time.Duration) (release func(), err error) {
	var size int64
	for moved := time.Now(); ; {
		release, err = s.tryLock(key)
		if !errors.Is(err, disk.ErrLocked) || time.Since(moved) > timeout {
			return release, err
		}
		if info, err := os.Stat(s.packagePath(key, partialSuffix)); err == nil && info.Size() != size {
			size, moved = info.Size(), time.Now()
		}
		if err := pause.For(ctx, lockPoll); err != nil {
			return nil, err
		}
	}
}

// tryLock takes the lock of one download. The lock is a file of its own, since Windows cannot rename an open one.
func (s Store) tryLock(key string) (release func(), err error) {
	path := s.packagePath(key, lockSuffix)
	return diskFor(path).TryLockFile(path)
}

func (p *Partial) path() string { return p.store.packagePath(p.key, partialSuffix) }

// Size returns how many bytes are there.
func (p *Partial) Size() int64 { return p.size }

// Hash returns the SHA-256 of the bytes that are there.
func (p *Partial) Hash() string { return hex.EncodeToString(p.digest.Sum(nil)) }

// Write appends to the file and to its hash.
func (p *Partial) Write(data []byte) (int, error) {
	n, err := p.file.Write(data)
	p.digest.Write(data[:n])
	p.size += int64(n)
	return n, err
}

// Validator returns the ETag or date of the file that the bytes came from, if it was saved.
func (p *Partial) Validator() string { return p.validator }

// SaveValidator keeps an ETag or a date for the next run. If that fails, the next run merely starts over.
func (p *Partial) SaveValidator(validator string) {
	p.validator = validator
	if validator != "" {
		path := p.store.packagePath(p.key, validatorSuffix)
		diskFor(path).Precreate(path)
		_ = os.WriteFile(path, []byte(validator), 0o666)
	}
}

func (p *Partial) dropValidator() {
	if p.validator != "" {
		p.validator = ""
		_ = disk.Disk{}.Remove(p.store.packagePath(p.key, validatorSuffix)) // a stale one matches nothing that the server has
	}
}

// Reset empties the file.
func (p *Partial) Reset() error {
	p.dropValidator()
	if p.size == 0 {
		return nil
	}
	if err := p.file.Truncate(0); err != nil {
		return err
	}
	p.size = 0
	p.digest.Reset()
	_, err := p.file.Seek(0, io.SeekStart)
	return err
}

// Commit turns the finished download into a cached package, by renaming it to its hash.
func (p *Partial) Commit(ctx context.Context) (disk.Hashed, error) {
	if err := p.file.Close(); err != nil {
		return disk.Hashed{}, err
	}
	sum := p.Hash()
	file := disk.Hashed{Path: p.store.packagePath(sum, packageSuffix), Hash: sum, Size: p.size}
	p.store.protect(byteFor(sum))
	if err := (disk.Disk{}).Rename(p.path(), file.Path); err != nil {
		// Windows refuses to replace a copy that another process is reading, which is then just as good.
		if _, ok := p.store.Package(ctx, sum); !ok {
			return disk.Hashed{}, err
		}
		p.private = true
		return file, nil
	}
	p.committed = true
	p.store.rememberWhole(sum)
	return file, nil
}

// Close releases the file, and leaves what it holds for the next run.
func (p *Partial) Close() {
	p.file.Close()
	useless := p.private || p.size == 0
	if useless && !p.committed {
		_ = disk.Disk{}.Remove(p.path()) // else `cache clean` takes it
	}
	if useless || p.committed {
		p.dropValidator()
	}
	p.release()
}
