package extension

import (
	"slices"

	"ext/internal/base/jsondoc"
)

// RestoreKeys puts back the keys of the package's manifest, own, that an installed manifest has lost. That happens when
// GeneralUpdate rewrites it: it drops the keys that it does not know, and changes the case of the others, which hides them
// from a case-sensitive host.
//
// It returns the repaired manifest, in which no existing value has changed, and the restored keys. Both are nil if no key
// was lost, or if either manifest cannot be read.
func RestoreKeys(current []byte, release *Release, own []byte) (restored []byte, keys []string) {
	written, _, err := RenderManifest(release, own)
	if err != nil {
		return nil, nil
	}
	var docs [3]jsondoc.Value
	for i, data := range [][]byte{current, own, written} {
		if docs[i], err = jsondoc.ParseObject(data); err != nil {
			return nil, nil
		}
	}
	members, packaged := membersOf(docs[0]), membersOf(docs[1])
	// The values come from what an install writes, which has GeneralUpdate's keys in the types that it can read.
	for _, wanted := range membersOf(docs[2]) {
		isWanted := func(m member) bool { return m.key == wanted.key }
		if !slices.ContainsFunc(packaged, isWanted) || slices.ContainsFunc(members, isWanted) {
			continue
		}
		keys = append(keys, wanted.key)
		if i := indexOfKey(members, wanted.key); i >= 0 {
			members[i].key = wanted.key
		} else {
			members = append(members, wanted)
		}
	}
	if len(keys) == 0 {
		return nil, nil
	}
	if restored, err = indent(members); err != nil {
		return nil, nil
	}
	return restored, keys
}
