// Package sampletest lets long tests try only a sample of their cases under "go test -short", and the same sample every time.
// The tests under Wine use that flag, since a file operation costs many times as much there.
package sampletest

import (
	"hash/crc32"
	"iter"
	"math/rand/v2"
	"testing"
)

// oneIn says how small the sample is.
const oneIn = 15

// Rounds returns how many of its random rounds a test should run.
func Rounds(all int) int {
	if testing.Short() {
		return max(all/oneIn, 1)
	}
	return all
}

// Steps counts up from 1 without end, for a test that injects a fault at each step of an operation until it is past the last.
// Under -short it leaves random gaps, which the test's name seeds.
func Steps(tb testing.TB) iter.Seq[int] {
	random := rand.New(rand.NewPCG(uint64(crc32.ChecksumIEEE([]byte(tb.Name()))), 0))
	return func(yield func(int) bool) {
		for step := 1; ; step++ {
			if testing.Short() {
				step += random.IntN(2*oneIn - 1)
			}
			if !yield(step) {
				return
			}
		}
	}
}
