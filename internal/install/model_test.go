package install_test

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"ext/internal/base/sampletest"
	"ext/internal/install"
)

const newestVersion = 3

// modelNeeds is the same for every version, which keeps the model free of a solver.
func modelNeeds(id string) []string {
	return map[string][]string{"a": {"b", "c"}, "b": {"d"}, "c": {"d"}}[id]
}

func modelIDs() []string { return []string{"a", "b", "c", "d", "e"} }

type modelExtension struct {
	version                      int
	disabled, pinned, dependency bool
	data                         string
}

// model is what the manual says that the commands do. Each method reports false for a refusal.
type model struct {
	installed, backups map[string]modelExtension
	// last holds the version that each extension had before the last change of versions, or 0.
	last map[string]int
}

func (m model) clone() model {
	return model{maps.Clone(m.installed), maps.Clone(m.backups), maps.Clone(m.last)}
}

func (m model) has(id string) bool { return m.installed[id].version > 0 }

func (m model) edit(id string, change func(*modelExtension)) {
	e := m.installed[id]
	change(&e)
	m.installed[id] = e
}

func (m model) dependents(id string) []string {
	return slices.DeleteFunc(modelIDs(), func(other string) bool { return !m.has(other) || !slices.Contains(modelNeeds(other), id) })
}

func closure(id string, next func(string) []string) []string {
	all := []string{id}
	for _, other := range next(id) {
		all = append(all, closure(other, next)...)
	}
	slices.Sort(all)
	return slices.Compact(all)
}

// move sets versions as one transaction. Version 0 removes.
func (m *model) move(versions map[string]int) {
	maps.DeleteFunc(versions, func(id string, version int) bool { return m.installed[id].version == version })
	if len(versions) > 0 {
		m.last = map[string]int{}
	}
	for id, version := range versions {
		m.last[id] = m.installed[id].version
		if m.has(id) {
			backup := m.installed[id]
			if version > 0 {
				backup.data = "" // it stays with the extension
			}
			m.backups[id] = backup
		}
		m.edit(id, func(e *modelExtension) { e.version, e.dependency = version, e.dependency || e.version == 0 })
		if version == 0 {
			delete(m.installed, id)
		}
	}
}

func (m *model) install(id string, version int) bool {
	versions := map[string]int{}
	for _, needed := range closure(id, modelNeeds) {
		if !m.has(needed) {
			versions[needed] = newestVersion
		}
	}
	if version > 0 {
		versions[id] = version
	}
	m.move(versions)
	m.edit(id, func(e *modelExtension) { e.dependency = false })
	return true
}

func (m *model) update() bool {
	versions := map[string]int{}
	for id, e := range m.installed {
		if !e.pinned {
			versions[id] = newestVersion
		}
	}
	m.move(versions)
	return true
}

func (m *model) uninstall(id string, options install.UninstallOptions) bool {
	going := closure(id, m.dependents)
	if !m.has(id) || (len(going) > 1 && !options.Cascade) {
		return false
	}
	versions := map[string]int{}
	for _, other := range modelIDs() { // dependents come first
		unneeded := !slices.ContainsFunc(m.dependents(other), func(user string) bool { return !slices.Contains(going, user) })
		if e := m.installed[other]; options.Prune && e.dependency && !e.pinned && unneeded {
			going = append(going, other)
		}
		if slices.Contains(going, other) {
			versions[other] = 0
		}
	}
	m.move(versions)
	return true
}

func (m *model) setDisabled(ids []string, disabled bool) {
	for _, id := range ids {
		m.edit(id, func(e *modelExtension) { e.disabled = disabled })
	}
}

func (m *model) disable(id string, cascade bool) bool {
	inUse := !m.installed[id].disabled && slices.ContainsFunc(m.dependents(id), func(user string) bool { return !m.installed[user].disabled })
	switch {
	case !m.has(id) || (inUse && !cascade):
		return false
	case cascade:
		m.setDisabled(closure(id, m.dependents), true)
	default:
		m.setDisabled([]string{id}, true)
	}
	return true
}

func (m *model) rollback() bool {
	for id, version := range m.last {
		switch backup := m.backups[id]; {
		case version == 0:
			m.backups[id] = m.installed[id]
			delete(m.installed, id)
		case m.has(id):
			m.edit(id, func(e *modelExtension) { e.version = backup.version })
			delete(m.backups, id)
		default:
			m.installed[id] = backup
			delete(m.backups, id)
		}
	}
	m.last = nil
	return true
}

// step picks a command, applies it to the model, and returns the real one and whether it should succeed.
func (m *model) step(random *rand.Rand) (name string, actual command, succeeds bool) {
	id, flag, otherFlag := modelIDs()[random.IntN(len(modelIDs()))], random.IntN(2) == 0, random.IntN(2) == 0
	switch random.IntN(10) {
	case 0:
		return "install " + id, installing(id), m.install(id, 0)
	case 1, 2:
		version := 1 + random.IntN(newestVersion)
		spec := fmt.Sprintf("%s@%d.0.0", id, version)
		return "install " + spec, installing(spec), m.install(id, version)
	case 3:
		return "update", updating(), m.update()
	case 4:
		options := install.UninstallOptions{Cascade: flag, Prune: otherFlag}
		return fmt.Sprintf("uninstall %s %+v", id, options), uninstalling(options, id), m.uninstall(id, options)
	case 5:
		if m.has(id) {
			m.setDisabled(closure(id, modelNeeds), false)
		}
		return "enable " + id, enabling(id), m.has(id)
	case 6:
		return fmt.Sprintf("disable %s cascade=%t", id, flag), disabling(flag, id), m.disable(id, flag)
	case 7:
		if m.has(id) {
			m.edit(id, func(e *modelExtension) { e.pinned = flag })
		}
		return fmt.Sprintf("pin %s %t", id, flag), pinning(id, flag), m.has(id)
	case 8:
		if m.has(id) {
			m.edit(id, func(e *modelExtension) { e.dependency = false })
			return "reinstall " + id, forcing(id), true
		}
	}
	return "rollback", rollingBack(), m.rollback()
}

// observe reads the real folder in the model's terms, and checks every file against its receipt.
func (w *world) observe() map[string]modelExtension {
	installed := w.catalog()
	results, err := installed.VerifyAll(w.t.Context(), nil, w.keep)
	must(w.t, err)
	exact := w.files()
	all, seen := exact.plain(), map[string]modelExtension{}
	for _, result := range results {
		entry, record := result.Entry, installed.State.Records[result.Entry.ID]
		library := all["extensions/"+entry.ID+"/lib/common.dll"]
		differing := slices.Concat(result.Changed, result.Added, result.Kept)
		for i, name := range differing {
			differing[i], _ = entry.NameInPackage(name)
		}
		isEdited := slices.Contains(differing, "lib/common.dll")
		// Of a disabled extension, Next Design may see nothing, and Verso only the empty DLL.
		staysBehind := map[string]files{"nextdesign": {}, "verso": {"extensions/" + entry.ID + "/" + entry.LoadDir + "/disabled-by-ext.dll": ""}}
		if want, parks := staysBehind[w.kind]; entry.Parked != (parks && entry.Disabled) || (entry.Parked && !maps.Equal(exact.below("extensions/"+entry.ID), want)) {
			w.t.Errorf("%s has Parked=%t, and the host sees %v", entry, entry.Parked, exact.below("extensions/"+entry.ID))
		}
		if result.Receipt == nil || !result.Receipt.Describes(entry) || len(result.Missing) > 0 ||
			len(unexplained(all, entry.ID, differing)) > 0 || (library != entry.String()) != isEdited {
			w.t.Errorf("%s is not intact: %+v", entry, result)
		}
		seen[entry.ID] = modelExtension{int(entry.Version.Major()), entry.Disabled, record.Pinned, record.Dependency, all["extensions/.ext/data/"+entry.ID+"/file"]}
	}
	return seen
}

// TestAgainstModel runs random commands, a quarter of which crash somewhere, while an operator edits and adds files.
// No byte that the operator wrote may ever disappear.
func TestAgainstModel(t *testing.T) {
	for seed := range uint64(sampletest.Rounds(45)) {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			t.Parallel()
			w, random := newWorld(t), rand.New(rand.NewPCG(seed, 0))
			w.kind = []string{"", "verso", "nextdesign"}[seed%3]
			for _, id := range modelIDs() {
				for version := 1; version <= newestVersion; version++ {
					w.publish(fmt.Sprintf("%s %d.0.0 %s", id, version, strings.Join(modelNeeds(id), " ")))
				}
			}
			expected := model{installed: map[string]modelExtension{}, backups: map[string]modelExtension{}}
			var history []string
			person := newOperator(w, random)
			for turn := range 40 {
				next := expected.clone()
				name, actual, succeeds := next.step(random)
				limits, _ := []fileSystem{withExchange, withoutExchange}[random.IntN(2)](w)
				crash := strikeAt(1+random.IntN(200), true)
				before := w.files()
				err := w.try(crash.on(limits), actual)
				history = append(history, fmt.Sprintf("%s: %v", name, err))
				if (err == nil) != succeeds && (err == nil || !crash.struck()) {
					t.Fatalf("success should be %t after\n%s", succeeds, strings.Join(history, "\n"))
				}
				if err == nil {
					expected = next
				}
				if got := w.observe(); !maps.Equal(got, expected.installed) {
					t.Fatalf("got  %+v\nwant %+v\nafter\n%s", got, expected.installed, strings.Join(history, "\n"))
				}
				if err := person.check(before); err != nil {
					t.Fatalf("%v after\n%s", err, strings.Join(history, "\n"))
				}
				if id := modelIDs()[random.IntN(len(modelIDs()))]; expected.has(id) {
					expected.edit(id, func(e *modelExtension) { e.data = person.write(".ext/data/"+id+"/file", 2*turn) })
				}
				if id := modelIDs()[random.IntN(len(modelIDs()))]; expected.has(id) {
					person.editExtension(id, 2*turn+1)
				}
			}
			before := w.files()
			w.run(cleaningBackups)
			must(t, person.check(before))
		})
	}
}
