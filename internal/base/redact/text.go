package redact

import (
	"slices"
	"strings"
)

const (
	// mask stands in for a secret.
	mask = "***"

	schemeCharacters = letters + digits + "+"
)

// Message returns an error, a warning or a line of a log without secrets.
// It masks every known secret, and applies URL to every address in the text.
func Message(text string) string {
	// Addresses come second, since a known password may hold a character that would end one.
	return replaceAddresses(maskAll(text, knownSecrets()), URL)
}

// Echo removes the secrets from a server's answer to a request for address. Servers may repeat the request, so the values in
// its query are masked along with the known secrets. They are not registered for later, since most are no secrets, and a run
// can request thousands of signed addresses.
func Echo(text, address string) string {
	secrets := slices.Clone(knownSecrets())
	start, _, _ := strings.Cut(address, "?")
	for _, parameter := range privateParameters(address) {
		if _, value, _ := strings.Cut(parameter, "="); len(value) >= shortestSecret && !strings.Contains(start, value) {
			secrets = slices.Concat(secrets, []secret{{text: value, shown: mask}}, secret{text: unescaped(value), shown: mask}.spellings())
		}
	}
	return replaceAddresses(maskAll(text, longestFirst(secrets)), URL)
}

// Result returns what a command found or did without secrets. Scripts rely on it, so only what is surely secret is taken out:
// the known secrets that cannot be ordinary words, and in any address the login and the parameters that are named as secrets.
// A JSON document stays valid.
func Result(text string) string {
	for _, s := range knownSecrets() {
		if !s.isWord {
			text = strings.ReplaceAll(text, s.text, s.shown)
		}
	}
	return replaceAddresses(text, withoutEvidentSecrets)
}

func maskAll(text string, secrets []secret) string {
	for _, s := range secrets {
		if s.isWord {
			text = replaceWord(text, s.text, s.shown)
		} else {
			text = strings.ReplaceAll(text, s.text, s.shown)
		}
	}
	return text
}

// replaceWord replaces word with shown wherever it is not a part of a longer word.
func replaceWord(text, word, shown string) string {
	if !strings.Contains(text, word) {
		return text
	}
	splitsWord := func(at int) bool {
		return at > 0 && at < len(text) && strings.Trim(text[at-1:at+1], letters+digits) == ""
	}
	var out strings.Builder
	end := 0
	for part := range strings.SplitSeq(text, word) {
		out.WriteString(part)
		start := end + len(part)
		if end = start + len(word); end > len(text) {
			break
		}
		if splitsWord(start) || splitsWord(end) {
			out.WriteString(word)
		} else {
			out.WriteString(shown)
		}
	}
	return out.String()
}

// replaceAddresses passes each address in a text through replace. An address may be relative if it has a query.
func replaceAddresses(text string, replace func(address string) string) string {
	if !strings.Contains(text, "//") && !strings.Contains(text, "?") {
		return text
	}
	// The backslash ends a word because it starts an escape in JSON.
	endsWord := func(r rune) bool { return r <= ' ' || r == '"' || r == '\\' || r == '`' || r == '<' || r == '>' }
	var out strings.Builder
	out.Grow(len(text))
	for {
		inside := strings.IndexAny(text, "/?")
		if inside < 0 {
			out.WriteString(text)
			return out.String()
		}
		start, end := strings.LastIndexFunc(text[:inside], endsWord)+1, len(text)
		if length := strings.IndexFunc(text[inside:], endsWord); length >= 0 {
			end = inside + length
		}
		// Punctuation at the end belongs to the sentence.
		word := strings.TrimRight(text[start:end], ".,:;)'?!")
		out.WriteString(text[:start])
		out.WriteString(replaceInWord(word, replace))
		out.WriteString(text[start+len(word) : end])
		text = text[end:]
	}
}

// replaceInWord passes each address in a text without spaces through replace. There can be several, as in a list with commas.
func replaceInWord(word string, replace func(address string) string) string {
	start := addressStart(word)
	if start == len(word) {
		return word
	}
	beforeQuery, _, _ := strings.Cut(word, "?")
	parts := []string{word[:start]}
	end := 0
	for before := range strings.SplitSeq(beforeQuery, "://") {
		next := end + len(strings.TrimRight(before, schemeCharacters))
		if end += len(before) + len("://"); next > start && end <= len(beforeQuery) {
			parts, start = append(parts, replace(word[start:next])), next
		}
	}
	return strings.Join(append(parts, replace(word[start:])), "")
}

// addressStart returns where an address starts in a word, or the length of the word if it holds none.
func addressStart(word string) int {
	beforeQuery, query, _ := strings.Cut(word, "?")
	name, _, hasValue := strings.Cut(query, "=")
	if before, _, hasScheme := strings.Cut(beforeQuery, "://"); hasScheme {
		return len(strings.TrimRight(before, schemeCharacters))
	}
	switch {
	case strings.HasPrefix(word, "//") && strings.Contains(word, "@"):
		return 0
	case strings.HasPrefix(query, mask) || (hasValue && name != "" && strings.Trim(name, letters+digits+"-_.$%") == ""):
		return len(beforeQuery)
	}
	return len(word)
}

// withoutEvidentSecrets removes an address's login, and masks the parameters that are named as secrets. The other parameters
// stay, since someone may want to open the address, as with an extension's home page.
func withoutEvidentSecrets(address string) string {
	// The user of ssh://git@host is a part of the address, whereas that of https://TOKEN@host is not.
	scheme, rest, hasScheme := strings.Cut(address, "://")
	if hasScheme && !strings.Contains(scheme, "?") && (!strings.Contains(scheme, "ssh") || strings.Contains(loginOf(address), ":")) {
		address = scheme + "://" + withoutUser(rest)
	}
	address, query, hasQuery := strings.Cut(address, "?")
	address = withoutSecretPath(address)
	if !hasQuery {
		return address
	}
	parameters := strings.Split(query, "&")
	for i, parameter := range parameters {
		if name, value, _ := strings.Cut(parameter, "="); value != "" && namesSecret(name) {
			parameters[i] = name + "=" + mask
		}
	}
	return address + "?" + strings.Join(parameters, "&")
}
