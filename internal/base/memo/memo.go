// Package memo remembers the results of slow work for the rest of a run.
package memo

import (
	"context"
	"sync"
)

// Map computes a value once for each key, however many ask at the same time. Its zero value is ready.
type Map[V any] struct {
	mutex sync.Mutex
	calls map[string]*call[V]
}

// call is one computation. Its other fields may be read once done is closed.
type call[V any] struct {
	done  chan struct{}
	value V
	err   error
	// abandoned is set if the caller that computed was cancelled, so that its error says nothing to the others.
	abandoned bool
}

// Get returns the value of a key. The first caller runs compute, and the others wait for its result, which is remembered even
// if it is an error. If the first caller is cancelled, the next one runs its own compute.
func (m *Map[V]) Get(ctx context.Context, key string, compute func() (V, error)) (V, error) {
	for ctx.Err() == nil {
		f, leads := m.join(key)
		if leads {
			f.value, f.err = compute()
			f.abandoned = f.err != nil && ctx.Err() != nil
			if f.abandoned {
				f.err = ctx.Err()
				m.Forget(key)
			}
			close(f.done)
			return f.value, f.err
		}
		select {
		case <-ctx.Done():
		case <-f.done:
			if !f.abandoned {
				return f.value, f.err
			}
		}
	}
	var none V
	return none, ctx.Err()
}

// join returns the computation for a key, and makes one if there is none. leads is true for the caller that made it, who must
// store the result and close done.
func (m *Map[V]) join(key string) (f *call[V], leads bool) {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	if f, ok := m.calls[key]; ok {
		return f, false
	}
	if m.calls == nil {
		m.calls = map[string]*call[V]{}
	}
	f = &call[V]{done: make(chan struct{})}
	m.calls[key] = f
	return f, true
}

// Forget makes the next Get of a key compute its value again.
func (m *Map[V]) Forget(key string) {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	delete(m.calls, key)
}

// Set stores a value that was computed elsewhere, unless the key has one.
func (m *Map[V]) Set(key string, value V) {
	if f, leads := m.join(key); leads {
		f.value = value
		close(f.done)
	}
}

// Peek returns the value if it has been computed.
func (m *Map[V]) Peek(key string) (value V, ok bool) {
	m.mutex.Lock()
	f := m.calls[key]
	m.mutex.Unlock()
	if f == nil {
		return value, false
	}
	select {
	case <-f.done:
		return f.value, f.err == nil
	default:
		return value, false
	}
}
