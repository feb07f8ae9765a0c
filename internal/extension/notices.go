package extension

// Notices are a registry's warnings about a version that it goes on offering. Only NuGet feeds give them.
type Notices struct {
	Advisories []Advisory `json:"advisories,omitempty"`
	// Deprecation is nil unless the publisher advises against the version.
	Deprecation *Deprecation `json:"deprecation,omitempty"`
}

// Advisory is the report of one vulnerability.
type Advisory struct {
	URL string `json:"url,omitempty"`
	// Severity is low, moderate, high or critical, or "" if the registry does not say.
	Severity string `json:"severity,omitempty"`
}

// Deprecation is a publisher's advice to stop using a version. Every field may be empty.
type Deprecation struct {
	Reason string `json:"reason,omitempty"`
	// Successor is the package to use instead, followed by its versions if only some will do.
	Successor string `json:"successor,omitempty"`
}
