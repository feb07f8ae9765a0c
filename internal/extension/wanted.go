package extension

// Wanted describes the versions that a caller needs, so that a registry can skip the requests
// for all others. The zero value wants every version.
type Wanted struct {
	// Version tests one version. It may be nil.
	Version func(Version) bool
	// Between is false only if no version from low to high is wanted. It may be nil.
	Between func(low, high Version) bool
	// Exact, unless it is empty, names every version that may be wanted. A registry can then answer without a list of its versions.
	Exact []Version
}

// WantIn selects the versions in a range.
func WantIn(r Range) Wanted {
	wanted := Wanted{Version: r.Contains, Between: r.MayContainBetween}
	if r.IsExact() {
		wanted.Exact = []Version{r.alternatives[0][0].version}
	}
	return wanted
}

// WantOnly selects one version, in all its spellings and builds.
func WantOnly(version Version) Wanted {
	return Wanted{
		Between: func(low, high Version) bool { return low.Compare(version) <= 0 && version.Compare(high) <= 0 },
		Exact:   []Version{version},
	}
}

// WantFrom selects a version and all newer ones.
func WantFrom(version Version) Wanted {
	return Wanted{Between: func(_, high Version) bool { return version.Compare(high) <= 0 }}
}

// Has reports whether a version is wanted.
func (w Wanted) Has(version Version) bool {
	return w.MayHaveBetween(version, version) && (w.Version == nil || w.Version(version))
}

// MayHaveBetween reports whether a version from low to high, both included, may be wanted.
func (w Wanted) MayHaveBetween(low, high Version) bool {
	return w.Between == nil || w.Between(low, high)
}

// Query says which releases of one extension a caller needs. The zero Query asks for all of them.
type Query struct {
	Wanted
	// Newest limits the answer to that many of the newest wanted versions, unless it is 0.
	// All builds and spellings of a version count as one.
	Newest int
}

// IsAll reports whether the query asks for every release.
func (q Query) IsAll() bool { return q.Version == nil && q.Between == nil && q.Newest == 0 }
