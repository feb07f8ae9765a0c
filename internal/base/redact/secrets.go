package redact

import (
	"cmp"
	"encoding/base64"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"sync"
)

const (
	// shortestSecret keeps a value such as the 1 of ?page=1 from being masked all over a message.
	shortestSecret = 4
	// longestWord is the most bytes that a secret can have and still be taken for an ordinary word or number.
	longestWord = 15

	digits  = "0123456789"
	letters = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ"
)

// secret is a text that must not be shown, with what is shown in its place.
type secret struct {
	text, shown string
	// isWord marks a secret that may also be an ordinary word, such as the password "admin".
	// It is masked only in messages and only as a whole word, since a result must not lose an id or a path to it.
	isWord bool
}

// known holds the secrets of this process, since any text may come to quote them.
var known struct {
	sync.Mutex
	// secrets are sorted longest first, so that one which contains another is masked whole. Readers share the slice, so it is never changed.
	secrets []secret
	added   map[string]bool
}

// Add makes Message and Result mask tokens or passwords from now on.
func Add(texts ...string) {
	for _, text := range texts {
		add(secret{text, mask, couldBeWord(text)})
	}
}

func add(s secret) {
	known.Lock()
	defer known.Unlock()
	if len(s.text) < shortestSecret || known.added[s.text] {
		return
	}
	if known.added == nil {
		known.added = map[string]bool{}
	}
	known.added[s.text] = true
	known.secrets = longestFirst(slices.Concat(known.secrets, s.spellings()))
}

func knownSecrets() []secret {
	known.Lock()
	defer known.Unlock()
	return known.secrets
}

func longestFirst(secrets []secret) []secret {
	slices.SortStableFunc(secrets, func(a, b secret) int { return len(b.text) - len(a.text) })
	return secrets
}

// spellings returns the secret as it is, and as an address, a quoted string or an id in lower case would have it.
func (s secret) spellings() []secret {
	quoted := strconv.Quote(s.text)
	texts := []string{s.text, url.QueryEscape(s.text), url.PathEscape(s.text), quoted[1 : len(quoted)-1]}
	if !s.isWord {
		texts = append(texts, strings.ToLower(s.text))
	}
	slices.Sort(texts)
	var spellings []secret
	for _, text := range slices.Compact(texts) {
		spellings = append(spellings, secret{text, s.shown, s.isWord})
	}
	return spellings
}

// couldBeWord reports whether a text is short and spelled like a word, a name or a version.
func couldBeWord(text string) bool {
	return len(text) <= longestWord && (strings.Trim(text, letters+".-_") == "" || strings.Trim(text, digits+".-") == "")
}

// AddAddress registers the login and the secret parameters of an address, so that they are masked from now on. The text need
// not parse, and may lack its scheme. A text that is no address, such as a path or report@1.0, adds nothing.
func AddAddress(address string) {
	if login := loginOf(address); login != "" {
		user, password, _ := strings.Cut(login, ":")
		basic := base64.StdEncoding.EncodeToString([]byte(unescaped(user) + ":" + unescaped(password)))
		Add(basic, cmp.Or(password, user), unescaped(cmp.Or(password, user)))
		if password != "" {
			Add(login)
		}
	}
	for _, parameter := range privateParameters(address) {
		name, value, _ := strings.Cut(parameter, "=")
		Add(parameter)
		// A short value under another name, as in ?channel=stable, means nothing without that name.
		if namesSecret(name) || len(value) > longestWord {
			Add(value, unescaped(value))
		}
	}
}

// loginOf returns the USER:PASSWORD of an address as it is spelled there, or "".
func loginOf(address string) string {
	if _, rest, hasScheme := strings.Cut(address, "://"); hasScheme {
		return strings.TrimSuffix(strings.TrimSuffix(rest, withoutUser(rest)), "@")
	}
	// Without a scheme, only a password before the host and a port or path after it tell an address from a spec or a path.
	at := strings.LastIndexByte(address, '@')
	user, _, hasPassword := strings.Cut(address[:max(at, 0)], ":")
	if hasPassword && len(user) > len("C") && !strings.ContainsAny(user, `/\`) && strings.ContainsAny(address[at:], "/:") {
		return address[:at]
	}
	return ""
}

// privateParameters returns the NAME=VALUE pairs of an address's query that URL would drop.
func privateParameters(address string) []string {
	address, _, _ = strings.Cut(address, "#")
	_, query, _ := strings.Cut(address, "?")
	return slices.DeleteFunc(strings.Split(query, "&"), func(parameter string) bool {
		name, value, _ := strings.Cut(parameter, "=")
		return value == "" || namesPackage(strings.ToLower(name), value)
	})
}

// namesSecret recognises the parameters whose name says that they are secret, such as sig, api_key or X-Amz-Signature.
func namesSecret(name string) bool {
	name = strings.ToLower(name)
	endings := []string{"auth", "credential", "key", "pass", "passwd", "password", "pwd", "secret", "sig", "signature", "token"}
	return slices.ContainsFunc(endings, func(ending string) bool { return strings.HasSuffix(name, ending) })
}

// unescaped undoes percent-encoding, and returns a text that has a stray % as it is.
func unescaped(text string) string {
	if plain, err := url.PathUnescape(text); err == nil {
		return plain
	}
	return text
}
