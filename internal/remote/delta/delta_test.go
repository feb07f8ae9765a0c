package delta

import (
	"bytes"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"ext/internal/base/failure"
	"ext/internal/base/sampletest"
)

const mostPercent = 100 + wastePercent

func TestOnlyTheChangesAreFetched(t *testing.T) {
	old, current := versions(32, 64<<10, 32)
	many, manyChanged := versions(2000, 1000, 100)
	scattered, scatteredChanged := versions(600, 4000, 6)
	moved := slices.Clone(old)
	slices.Reverse(moved)
	for i := range moved {
		moved[i].name = "moved/" + moved[i].name
	}
	padded := slices.Clone(current)
	for i := range padded {
		padded[i].extra = []byte{0xfe, 0xca, 0, 0}
	}
	plain, later := style{year: 2024}, style{year: 2025}
	for _, test := range []struct {
		name         string
		old, current []byte
		percent      float64
		requests     int64
	}{
		{"one file", plain.zip(t, old), plain.zip(t, current), 3.5, 2},
		{"new timestamps", plain.zip(t, many), later.zip(t, manyChanged), 7, 22},
		{"data descriptors", style{descriptors: true}.zip(t, old), style{year: 2025, descriptors: true}.zip(t, current), 3.5, 2},
		{"moved and reordered", plain.zip(t, old), plain.zip(t, moved), 0.3, 1},
		{"a long comment", plain.zip(t, old), style{comment: strings.Repeat("PK\x05\x06", 5000)}.zip(t, current), 6.5, 4},
		{"headers of another program", plain.zip(t, old), plain.zip(t, padded), 3.5, 33},
		{"descriptors dropped", style{descriptors: true}.zip(t, old), plain.zip(t, current), 3.5, 33},
		{"many changes are merged", plain.zip(t, scattered), plain.zip(t, scatteredChanged), 70, 43},
	} {
		t.Run(test.name, func(t *testing.T) {
			h := &host{data: test.current, before: oneRangeOnly}
			result := h.updateFrom(t, test.old)
			h.wantAtMost(t, test.percent, test.requests)
			if want := int64(len(h.data)) - h.bytes.Load(); result.Saved != want {
				t.Errorf("it claims to have saved %d bytes, and saved %d", result.Saved, want)
			}
		})
	}
}

func TestASizeThatIsNotListed(t *testing.T) {
	old, current := versions(32, 64<<10, 32)
	for size, percent := range map[int]float64{32: 3.5, 4: 100, 0: 100} {
		h := &host{data: style{}.zip(t, current[:size])}
		m := newMachine(t, style{}.zip(t, old), h.data, h.start(t))
		m.expected.Size = 0
		_, err := m.run()
		must(t, err)
		h.wantAtMost(t, percent+2, 2)
	}
}

// withWrongGuess gives one unchanged file other stored bytes, as another compressor can under the same checksum and size.
func withWrongGuess(files []file) []file {
	files = slices.Clone(files)
	files[0].stored = noise(1<<20, len(files[0].data))
	return files
}

func TestDoubtWastesLittle(t *testing.T) {
	zipOf := func(files []file) []byte { return style{}.zip(t, files) }
	old, few := versions(32, 64<<10, 32)
	_, half := versions(32, 64<<10, 2)
	_, all := versions(32, 64<<10, 1)
	tiny, tinyChanged := versions(8000, 60, 1)
	damaged := zipOf(old)
	damaged[1000]++
	type hook = func(http.ResponseWriter, *http.Request, int64) bool
	setRange := func(from int64, value string) hook {
		return func(_ http.ResponseWriter, r *http.Request, number int64) bool {
			if number >= from && r.Header.Get("Range") != "" {
				r.Header.Set("Range", value)
			}
			return false
		}
	}
	refuseRange := func(status int) hook {
		return func(w http.ResponseWriter, r *http.Request, _ int64) bool {
			if r.Header.Get("Range") == "" {
				return false
			}
			if status == 0 {
				panic(http.ErrAbortHandler)
			}
			w.WriteHeader(status)
			return true
		}
	}
	for _, test := range []struct {
		name         string
		old, current []byte
		before       hook
		requests     int64
	}{
		{"no Range", zipOf(old), zipOf(few), setRange(1, ""), 1},
		{"Range only once", zipOf(old), zipOf(half), setRange(2, ""), 2},
		{"always the whole file as a 206", zipOf(old), zipOf(few), setRange(1, "bytes=0-"), 1},
		{"another range", zipOf(old), zipOf(few), setRange(2, "bytes=5-99"), 4},
		{"416", zipOf(old), zipOf(few), refuseRange(http.StatusRequestedRangeNotSatisfiable), 2},
		{"403 for a Range", zipOf(old), zipOf(few), refuseRange(http.StatusForbidden), 2},
		{"500 for a Range", zipOf(old), zipOf(few), refuseRange(http.StatusInternalServerError), 2},
		{"cut for a Range", zipOf(old), zipOf(few), refuseRange(0), 2},
		{"all changed", zipOf(old), zipOf(all), nil, 2},
		{"all changed, and the directory is a third of it", zipOf(tiny), zipOf(tinyChanged), nil, 3},
		{"a wrong guess", zipOf(old), zipOf(withWrongGuess(few)), nil, 3},
		{"a wrong guess after half was fetched", zipOf(old), zipOf(withWrongGuess(half)), nil, 33},
		{"the old zip is damaged", damaged, zipOf(few), nil, 3},
		{"the old package is no zip", noise(1, 2<<20), zipOf(few), nil, 1},
		{"the new package is no zip", zipOf(old), noise(1, 1<<20), nil, 4},
		{"a stub before the zip", zipOf(old), slices.Concat(noise(1, 100), zipOf(few)), nil, 2},
		{"under 1 MiB", zipOf(old), zipOf(old[:15]), nil, 1},
	} {
		t.Run(test.name, func(t *testing.T) {
			h := &host{data: test.current, before: test.before}
			result := h.updateFrom(t, test.old)
			h.wantAtMost(t, mostPercent, test.requests)
			if result.Saved != 0 {
				t.Errorf("it claims to have saved %d bytes", result.Saved)
			}
		})
	}
}

func TestOtherBytesThanListedAreRefused(t *testing.T) {
	old, current := versions(32, 64<<10, 32)
	h := &host{data: style{year: 2025}.zip(t, current)}
	_, err := newMachine(t, style{}.zip(t, old), style{}.zip(t, current), h.start(t)).run()
	if failure.KindOf(err) != failure.Integrity {
		t.Errorf("got %v", err)
	}
}

func TestResuming(t *testing.T) {
	old, current := versions(16, 300<<10, 4)
	for _, retries := range []int{0, 1} {
		// Every response breaks after 100 KiB, so the four changed files take three tries each, or a little more.
		h := &host{data: style{year: 2025}.zip(t, current), before: func(w http.ResponseWriter, _ *http.Request, _ int64) bool {
			cutAfter(w, 100<<10)
			return false
		}}
		m := newMachine(t, style{}.zip(t, old), h.data, h.start(t))
		m.retries = retries
		runs := 1
		result, err := m.run()
		for ; err != nil && runs < 20; runs++ {
			result, err = m.run()
		}
		must(t, err)
		if (runs == 1) != (retries > 0) || result.Saved > int64(len(h.data))*3/4 || result.Saved < int64(len(h.data))*7/10 {
			t.Errorf("with %d retries it took %d runs, and claims to have saved %d bytes", retries, runs, result.Saved)
		}
		h.wantAtMost(t, 26, 30)
	}
}

func TestAPlainDownloadIsContinued(t *testing.T) {
	old, current := versions(16, 128<<10, 4)
	h := &host{data: style{year: 2025}.zip(t, current)}
	m := newMachine(t, style{}.zip(t, old), h.data, h.start(t))
	partial, err := m.store.Begin(t.Context(), m.expected.Hash, 0)
	must(t, err)
	_, err = partial.Write(h.data[:len(h.data)/2+10])
	must(t, err)
	partial.Close()
	_, err = m.run()
	must(t, err)
	h.wantAtMost(t, 13, 3)
}

func TestShortRanges(t *testing.T) {
	old, current := versions(32, 64<<10, 32)
	h := &host{data: style{}.zip(t, current), before: func(_ http.ResponseWriter, r *http.Request, _ int64) bool {
		var first, last int
		_, _ = fmt.Sscanf(r.Header.Get("Range"), "bytes=%d-%d", &first, &last)
		r.Header.Set("Range", fmt.Sprintf("bytes=%d-%d", first, min(last, first+1999)))
		return false
	}}
	h.updateFrom(t, style{}.zip(t, old))
	h.wantAtMost(t, 3.5, 40)
}

func TestSmallRangesAreFetchedTogether(t *testing.T) {
	old, current := versions(200, 8<<10, 20)
	third, fourth := make(chan struct{}), make(chan struct{})
	// The directory and the first range go alone. The next two are answered only once both have arrived.
	h := &host{data: style{}.zip(t, current), before: func(_ http.ResponseWriter, _ *http.Request, number int64) bool {
		switch number {
		case 3:
			close(third)
			select {
			case <-fourth:
			case <-time.After(10 * time.Second):
				t.Error("the ranges are fetched one after the other")
			}
		case 4:
			<-third
			close(fourth)
		}
		return false
	}}
	h.updateFrom(t, style{}.zip(t, old))
}

func TestMemoryDoesNotGrowWithTheEntries(t *testing.T) {
	old, current := versions(6, 4<<20, 2)
	// The wrong guess makes it copy, fetch, set aside and build again.
	h := &host{data: style{}.zip(t, withWrongGuess(current))}
	m := newMachine(t, style{}.zip(t, old), h.data, h.start(t))
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	_, err := m.run()
	runtime.ReadMemStats(&after)
	must(t, err)
	// Not even one entry may have been held whole. The race detector makes pools drop their buffers, which the margin allows for.
	if allocated := after.TotalAlloc - before.TotalAlloc; allocated >= 4<<20 {
		t.Errorf("it allocated %d bytes for a package of %d", allocated, len(h.data))
	}
	h.wantAtMost(t, 101, 8)
}

// randomEdit changes, drops, renames, repeats or misstores some files, and adds others.
func randomEdit(random *rand.Rand, old []file) (current []file, changedBytes int, misleads bool) {
	rate := []int{2, 5, 30, 200}[random.IntN(4)]
	mayMislead := random.IntN(4) == 0
	for _, f := range old {
		if random.IntN(rate) > 0 {
			current = append(current, f)
			continue
		}
		switch random.IntN(6) {
		case 0:
			continue
		case 1:
			f.name = "renamed/" + f.name
		case 2:
			current = append(current, file{name: f.name + ".copy", data: f.data})
		case 3:
			if mayMislead && len(f.data) > 0 {
				f.stored, misleads = noise(random.Int(), len(f.data)), true
			}
		default:
			f.data = noise(random.Int(), random.IntN(2*len(f.data)+10))
			changedBytes += len(f.data)
		}
		current = append(current, f)
	}
	if random.IntN(4) == 0 {
		random.Shuffle(len(current), func(i, j int) { current[i], current[j] = current[j], current[i] })
	}
	return current, changedBytes, misleads
}

// Whatever changes and wherever connections break, the bytes are right and the bound on waste holds.
// Where nothing misleads and few files changed, little more than the changes is fetched.
func TestRandomUpdates(t *testing.T) {
	for seed := range uint64(sampletest.Rounds(30)) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			random := rand.New(rand.NewPCG(seed, 1))
			largest := []int{600, 20_000, 400_000}[random.IntN(3)]
			var old []file
			for size := 0; size < 1_300_000; size += len(old[len(old)-1].data) + 100 {
				old = append(old, file{name: fmt.Sprint("f", len(old)), data: noise(random.Int(), random.IntN(largest)*min(random.IntN(8), 1))})
			}
			current, changedBytes, misleads := randomEdit(random, old)
			before := style{year: 2024, descriptors: random.IntN(2) == 0}
			after := style{year: 2024 + random.IntN(2), descriptors: before.descriptors != (random.IntN(8) == 0), comment: strings.Repeat("c", random.IntN(3)*900)}
			cutEvery, cutAt := int64(random.IntN(6)), 1+random.Int64N(50_000)
			h := &host{data: after.zip(t, current), before: func(w http.ResponseWriter, _ *http.Request, number int64) bool {
				if cutEvery > 1 && number%cutEvery == 0 {
					cutAfter(w, cutAt)
				}
				return false
			}}
			m := newMachine(t, before.zip(t, old), h.data, h.start(t))
			m.retries = 3
			_, err := m.run()
			must(t, err)
			percent := float64(mostPercent)
			isEasy := !misleads && before.descriptors == after.descriptors && largest > 600 && changedBytes < len(h.data)/5
			if isEasy && len(h.data) >= smallestPackage {
				percent = 100*float64(changedBytes)/float64(len(h.data)) + 7
			}
			h.wantAtMost(t, percent, 150)
		})
	}
}

// The directory is read from a server, and local headers from a cached file, so neither may be trusted.
func FuzzDirectory(f *testing.F) {
	files := []file{{name: "a", data: []byte("one")}, {name: "b/", extra: []byte("UT\x09\x00\x0312345678")}, {name: "c", data: []byte("two")}}
	seeds := [][]byte{style{}.zip(f, files), style{descriptors: true, comment: "c"}.zip(f, files), style{}.zip(f, nil), asZip64(style{}.zip(f, files))}
	for _, seed := range seeds {
		f.Add(seed, seeds[0])
	}
	read := func(data []byte) (*directory, error) {
		return readDirectory(int64(len(data)), func(offset int64) ([]byte, error) { return data[offset:], nil })
	}
	f.Fuzz(func(t *testing.T, currentZip, oldZip []byte) {
		current, err := read(currentZip)
		if err != nil {
			return
		}
		old, err := read(oldZip)
		if err != nil {
			old, oldZip = current, currentZip
		}
		next := int64(0)
		for _, p := range reusableParts(current, old, bytes.NewReader(oldZip)) {
			if p.start < next || p.end < p.start || p.end > current.start {
				t.Fatalf("the part %v does not lie between %d and the directory at %d", p.span, next, current.start)
			}
			must(t, p.copyFrom(t.Context(), p.start, io.Discard))
			next = p.end
		}
	})
}
