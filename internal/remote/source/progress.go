package source

import (
	"encoding/json"
	"maps"
	"sync"
)

// Progress holds the answers that Tab completion has got while it lists one registry. A Tab has little time, so a large or
// slow registry is listed over several: each Tab stores its progress, and the next asks only for the answers that are missing.
type Progress struct {
	// earlier holds the answers of earlier Tabs, by the key of their entry.
	earlier map[string]json.RawMessage

	// mutex guards fresh, which holds this Tab's answers. They are encoded only if the listing stays unfinished.
	mutex sync.Mutex
	fresh map[string]func() []byte
}

// NewProgress continues from what Marshal returned in an earlier run. With nil or damaged data it starts afresh.
func NewProgress(data []byte) *Progress {
	p := &Progress{fresh: map[string]func() []byte{}}
	_ = json.Unmarshal(data, &p.earlier) // what is lost is asked for again
	return p
}

// Marshal returns all answers so far, or nil if this run has added none.
func (p *Progress) Marshal() []byte {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	if len(p.fresh) == 0 {
		return nil
	}
	all := map[string]json.RawMessage{}
	maps.Copy(all, p.earlier)
	for key, encode := range p.fresh {
		all[key] = encode()
	}
	data, _ := json.Marshal(all) // if that fails, the next Tab asks again
	return data
}

// Resume returns the answer that an earlier Tab got. If there is none it calls fetch, and adds the answer to Env.Progress.
// Outside Tab completion it only calls fetch. It stores nothing for offline use.
func (e Entry[T]) Resume(fetch func() (T, error)) (T, error) {
	p := e.env.Progress
	if p == nil {
		return fetch()
	}
	if data, ok := p.earlier[e.key]; ok {
		if value, err := e.decode(data); err == nil {
			return value, nil
		}
	}
	value, err := fetch()
	if err == nil {
		p.mutex.Lock()
		defer p.mutex.Unlock()
		p.fresh[e.key] = func() []byte { return e.encode(value) }
	}
	return value, err
}
