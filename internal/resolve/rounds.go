package resolve

import "ext/internal/base/failure"

// maxUnlistedDepth bounds a chain of dependencies whose links only the packages show.
// It is far below deps.MaxDepth, because each link costs a download and a whole new search.
const maxUnlistedDepth = 200

// rounds counts how often the packages have led to extensions that had not been inspected before.
// Going back through the versions of one extension does not count, since its listing has an end.
type rounds struct {
	inspected map[string]bool
	count     int
}

// add counts a round that has inspected releases of these ids, and fails if that passes the limit.
func (r *rounds) add(ids []string) error {
	if r.inspected == nil {
		r.inspected = map[string]bool{}
	}
	before := len(r.inspected)
	for _, id := range ids {
		r.inspected[id] = true
	}
	if len(r.inspected) == before {
		return nil
	}
	// The first round inspects the start of the chain, which is no link of it.
	if r.count++; r.count > maxUnlistedDepth+1 {
		return failure.Unresolvable.Errorf("the chain of dependencies that the registry does not list passes the limit of %d levels, at %s", maxUnlistedDepth, ids[0]).
			WithHint("the registry may be making up dependencies without end; tell its operator")
	}
	return nil
}
