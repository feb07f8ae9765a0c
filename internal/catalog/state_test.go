package catalog

import (
	"testing"

	"ext/internal/base/failure"
)

const fullState = `{"format": 1, "autoUpdate": "on", "extensions": {"a": {"pinned": true, "autoUpdate": "off"}}, "builtIns": {"core": false},
	"backups": {"a": {"slot": "a", "folder": "a"}}, "last": [{"id": "a", "from": "1.0", "to": "2.0"}], "rolledBack": {"a": ["3.0"]}}`

func TestADamagedStateHidesNoExtension(t *testing.T) {
	for _, text := range []string{fullState[:90], `{"format": 1, "extensions": {"a": {"pinned": true}}, "last": 5}`} {
		c := read(t, folderWith(t, files{"a/manifest.json": manifestOf("a", "1.0"), ".ext/state.json": text}))
		expectError(t, c.StateErr, failure.Failed, "the state file cannot be read")
		if len(c.Entries) != 1 || len(c.Problems) != 1 || !c.State.Equal(State{}) {
			t.Errorf("%s gives %v, %v, %+v", text, c.Entries, c.Problems, c.State)
		}
	}
}

func TestAStateOfANewerFormatIsRefused(t *testing.T) {
	_, err := Read(folderWith(t, files{".ext/state.json": `{"extensions": ["another shape"], "format": 99}`}))
	expectError(t, err, failure.Failed, "newer ext")
}

func TestAChangeToACloneIsSeenAndLeavesTheOriginal(t *testing.T) {
	layout := folderWith(t, files{".ext/state.json": fullState})
	original := read(t, layout).State
	if !original.Clone().Equal(original) {
		t.Fatal("a clone differs")
	}
	for field, change := range map[string]func(*State){
		"AutoUpdate": func(s *State) { s.AutoUpdate = PolicyOff },
		"Records":    func(s *State) { s.Edit("a", func(r *Record) { r.Pinned = false }) },
		"BuiltIns":   func(s *State) { s.BuiltIns["core"] = true },
		"Backups":    func(s *State) { delete(s.Backups, "a") },
		"Last":       func(s *State) { s.Last[0].To = "2.1" },
		"RolledBack": func(s *State) { s.RolledBack["a"] = append(s.RolledBack["a"], "4.0") },
	} {
		clone := original.Clone()
		change(&clone)
		if clone.Equal(original) || !original.Equal(read(t, layout).State) {
			t.Errorf("after a change to %s, the clone is %+v and the original %+v", field, clone, original)
		}
	}
}

func TestARecordWithOnlyDefaultsIsDropped(t *testing.T) {
	state := State{}.Clone()
	state.Edit("a", func(r *Record) { r.Pinned = true })
	expect(t, "records after a pin", len(state.Records), "1")
	state.Edit("a", func(r *Record) { r.Pinned = false })
	expect(t, "records after an unpin", len(state.Records), "0")
}

func TestAnExtensionsOwnUpdatePolicyWins(t *testing.T) {
	for global, want := range map[Policy]string{PolicyDefault: "[true false false]", PolicyOff: "[true false false]", PolicyOn: "[true false true]"} {
		state := State{AutoUpdate: global, Records: map[string]Record{"on": {AutoUpdate: PolicyOn}, "off": {AutoUpdate: PolicyOff}}}
		expect(t, "with the policy "+string(global), []bool{state.AutoUpdates("on"), state.AutoUpdates("off"), state.AutoUpdates("other")}, want)
	}
}
