package remote

import (
	"context"
	"sync"
)

// memo computes a value once for each key, however many ask at the same time. Its zero value is ready.
type memo[V any] struct {
	mutex   sync.Mutex
	flights map[string]*flight[V]
}

type flight[V any] struct {
	done      chan struct{}
	value     V
	err       error
	abandoned bool
}

// get runs compute in the first caller, under that caller's ctx. If that one is cancelled, the next takes over.
func (m *memo[V]) get(ctx context.Context, key string, compute func() (V, error)) (V, error) {
	for ctx.Err() == nil {
		f, leads := m.join(key)
		if leads {
			f.value, f.err = compute()
			if f.abandoned = f.err != nil && ctx.Err() != nil; f.abandoned {
				f.err = ctx.Err()
				m.forget(key)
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

func (m *memo[V]) join(key string) (f *flight[V], leads bool) {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	if f, ok := m.flights[key]; ok {
		return f, false
	}
	if m.flights == nil {
		m.flights = map[string]*flight[V]{}
	}
	f = &flight[V]{done: make(chan struct{})}
	m.flights[key] = f
	return f, true
}

func (m *memo[V]) forget(key string) {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	delete(m.flights, key)
}

// set stores a value that was computed elsewhere, unless the key has one.
func (m *memo[V]) set(key string, value V) {
	if f, leads := m.join(key); leads {
		f.value = value
		close(f.done)
	}
}

// peek returns the value if it has been computed.
func (m *memo[V]) peek(key string) (value V, ok bool) {
	m.mutex.Lock()
	f := m.flights[key]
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
