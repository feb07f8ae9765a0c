package extension

import (
	"strings"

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
	members, isPackaged, position := membersOf(docs[0]), map[string]bool{}, map[string]int{}
	for _, packaged := range membersOf(docs[1]) {
		isPackaged[packaged.key] = true
	}
	for i, present := range members {
		position[strings.ToLower(present.key)] = i
	}
	// The values come from what an install writes, which has GeneralUpdate's keys in the types that it can read.
	for _, wanted := range membersOf(docs[2]) {
		switch i, isPresent := position[strings.ToLower(wanted.key)]; {
		case !isPackaged[wanted.key]:
		case !isPresent:
			members, keys = append(members, wanted), append(keys, wanted.key)
		case members[i].key != wanted.key:
			members[i].key, keys = wanted.key, append(keys, wanted.key)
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
