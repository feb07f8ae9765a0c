package deps

import (
	"cmp"
	"container/heap"
)

// minHeap is a typed front for container/heap, and yields its smallest item first.
type minHeap[T cmp.Ordered] []T

func (h *minHeap[T]) push(item T) { heap.Push(h, item) }
func (h *minHeap[T]) pop() T      { return heap.Pop(h).(T) }

func (h minHeap[T]) Len() int           { return len(h) }
func (h minHeap[T]) Less(i, j int) bool { return h[i] < h[j] }
func (h minHeap[T]) Swap(i, j int)      { h[i], h[j] = h[j], h[i] }
func (h *minHeap[T]) Push(item any)     { *h = append(*h, item.(T)) }
func (h *minHeap[T]) Pop() any          { return pop((*[]T)(h)) }
