package config

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"ext/internal/base/conflict"
	"ext/internal/base/disk"
	"ext/internal/base/failure"
	"ext/internal/base/glob"
	"ext/internal/base/suggest"
	"ext/internal/base/textfile"
	"ext/internal/base/yamldoc"
	"ext/internal/extension"
	"ext/internal/install/hook"
	"ext/internal/platform"
	"ext/internal/projectlist"
)

// maxListed bounds the lists of servers and of trusted keys, each item of which costs a request or a file read.
const maxListed = 1000

// file holds the content of one settings file. It is read from YAML's nodes and not decoded into values, so that a version
// such as 1.10 is not turned into the number 1.1.
type file struct {
	path string
	// info is how the file looked just before it was read.
	info os.FileInfo
	// values holds the single values by key.
	values map[string]scalar
	// written holds the values before their variables were expanded. Trust in a project is recorded for these.
	written     map[string]string
	servers     []serverEntry
	trustedKeys []keyEntry
	// extensions is nil if the key is absent, which differs from an empty list.
	extensions projectlist.Items
	platforms  platform.List
	hooks      map[string]hook.Command
	keep       []extension.KeepRule
	// seen lists the keys that were read, to find one that is set twice.
	seen []string
}

// scalar is a single value together with its line number, for error messages.
type scalar struct {
	text string
	line int
}

// serverEntry is one item of the servers list, as it was typed.
type serverEntry struct {
	url, scheme, tokenEnv string
	// typed is url before a relative path was made absolute.
	typed string
	ids   extension.IDPatterns
}

func (f *file) dir() string { return filepath.Dir(f.path) }

// readFile reads a settings file. It returns nil if an optional one does not exist.
func readFile(path string, optional bool) (*file, error) {
	info, _ := os.Stat(path) // reading it reports any error
	data, err := textfile.ReadFile(path)
	if optional && disk.IsAbsent(err) {
		return nil, nil
	}
	if err == nil {
		data, err = textfile.Decode(data)
	}
	if err != nil {
		return nil, failure.Usage.Errorf("cannot read the settings in %s: %w", path, disk.Cause(err)).
			WithHint("correct the file, or name another with --config")
	}
	f, err := parseFile(path, data)
	if err != nil {
		return nil, cmp.Or(checkSpaces(path, data), err)
	}
	f.info = info
	return f, nil
}

// parseFile reads every YAML document of the file, so that a stray --- hides no settings.
func parseFile(path string, data []byte) (*file, error) {
	f := &file{path: path, values: map[string]scalar{}, hooks: map[string]hook.Command{}}
	if line := conflict.FirstLine(data); line > 0 {
		return nil, failure.Usage.Errorf("%s has a merge conflict at line %d", path, line).
			WithHint("keep the lines that you want of both sides, delete the marker lines (<<<<<<<, |||||||, =======, >>>>>>>), and run `ext lock`")
	}
	roots, err := yamldoc.Parse(data)
	if errors.Is(err, yamldoc.ErrTooLarge) {
		return nil, failure.Usage.Errorf("cannot read the settings in %s: %w", path, err).WithHint("shorten the file, or name another with --config")
	}
	if err != nil {
		return nil, failure.Usage.Errorf("%s is not valid YAML: %s", path, strings.TrimPrefix(err.Error(), "yaml: ")).
			WithHint("indent with spaces, and put Windows paths and values with :, # or a leading * in single quotes")
	}
	for _, root := range roots {
		if err := f.eachPair(root, "the settings", f.readKey); err != nil {
			return nil, err
		}
	}
	return f, nil
}

func (f *file) errorAt(node *yaml.Node, format string, args ...any) *failure.Error {
	return failure.Usage.Errorf("%s, line %d: %s", f.path, node.Line, fmt.Sprintf(format, args...)).
		WithHint("`ext help settings` describes every key")
}

func (f *file) unknownKey(node *yaml.Node, name string, known []string) error {
	return f.errorAt(node, "unknown key %q", name).WithHint("%s", suggest.Hint(strings.ToLower(name), known, "`ext help settings` lists the keys"))
}

// eachPair calls visit for each key and value of a YAML mapping. An empty value counts as an
// empty mapping. what names the node in error messages.
func (f *file) eachPair(node *yaml.Node, what string, visit func(key, value *yaml.Node) error) error {
	node = yamldoc.FollowAlias(node)
	if yamldoc.IsNull(node) {
		return nil
	}
	if node.Kind != yaml.MappingNode {
		return f.errorAt(node, "%s must be lines of the form key: value", what)
	}
	for pair := range slices.Chunk(node.Content, 2) {
		if err := visit(pair[0], yamldoc.FollowAlias(pair[1])); err != nil {
			return err
		}
	}
	return nil
}

// text returns a single value as it was typed, or "" for a null.
func (f *file) text(node *yaml.Node, what string) (string, error) {
	node = yamldoc.FollowAlias(node)
	if node.Kind != yaml.ScalarNode {
		return "", f.errorAt(node, "%s must be a single value", what)
	}
	if yamldoc.IsNull(node) {
		return "", nil
	}
	return node.Value, nil
}

// texts returns the items of a list of single values. what names the list in error messages.
func (f *file) texts(node *yaml.Node, what string) ([]string, error) {
	var texts []string
	for _, item := range yamldoc.Items(node) {
		text, err := f.text(item, "each item of "+what)
		if err != nil {
			return nil, err
		}
		texts = append(texts, text)
	}
	return texts, nil
}

func (f *file) readKey(key, value *yaml.Node) error { return f.readNamed(key.Value, key, value) }

// readNamed reads one setting, whose full name is spelled. A nested key and its dotted form,
// such as host.dir, are the same setting.
func (f *file) readNamed(spelled string, key, value *yaml.Node) (err error) {
	name := strings.ToLower(spelled)
	if name == "host" || name == "limits" || name == keyHooks {
		return f.eachPair(value, name, func(key, value *yaml.Node) error { return f.readNamed(name+"."+key.Value, key, value) })
	}
	event, isHook := strings.CutPrefix(name, keyHooks+".")
	switch {
	case isHook && !slices.Contains(hook.Events(), event):
		return f.unknownKey(key, key.Value, hook.Events())
	case !isHook && !slices.Contains(knownNames(), name):
		return f.unknownKey(key, spelled, knownNames())
	case slices.Contains(f.seen, name):
		return f.errorAt(key, "%s is set twice", name).WithHint("keep one of them")
	}
	f.seen = append(f.seen, name)
	switch {
	case yamldoc.IsNull(value):
	case isHook:
		err = f.readHook(event, value)
	case (name == keyServers || name == keyTrustedKeys) && len(value.Content) > maxListed:
		err = f.errorAt(key, "%s passes the limit of %d items", name, maxListed)
	case name == keyServers:
		err = f.readServers(value)
	case name == keyTrustedKeys:
		err = f.readTrustedKeys(value)
	case name == keyExtensions:
		err = f.readExtensions(value)
	case name == keyPlatforms:
		f.platforms, err = projectlist.Reader{Path: f.path}.Platforms(value)
	case name == keyKeep:
		err = f.readKeep(value)
	default:
		var text string
		text, err = f.text(value, name)
		if strings.TrimSpace(text) != "" {
			f.values[name] = scalar{trimValue(name, text, value), value.Line}
		}
	}
	return err
}

// readHook reads the command of a hook. A single value is a shell script, and a list is a program with its arguments.
func (f *file) readHook(event string, value *yaml.Node) error {
	words, err := f.texts(value, event)
	if err != nil || len(words) == 0 {
		return err
	}
	command := hook.Command{Dir: f.dir(), Args: words}
	if value.Kind == yaml.ScalarNode {
		command.Args, command.Script = nil, words[0]
	}
	f.hooks[event] = command
	return nil
}

// readServers reads the servers list. Each item is an address, or a mapping with a url.
func (f *file) readServers(value *yaml.Node) error {
	for _, item := range yamldoc.Items(value) {
		entry := serverEntry{url: yamldoc.FollowAlias(item).Value}
		if yamldoc.FollowAlias(item).Kind != yaml.ScalarNode {
			if err := f.eachPair(item, "each item of servers", entry.reader(f)); err != nil {
				return err
			}
		}
		if entry.url == "" {
			return f.errorAt(item, "this server has no url")
		}
		f.servers = append(f.servers, entry)
	}
	return nil
}

// reader returns a function for eachPair that fills the entry from the keys url, scheme, token_env and ids.
func (entry *serverEntry) reader(f *file) func(key, value *yaml.Node) error {
	return func(key, value *yaml.Node) (err error) {
		switch name := strings.ToLower(key.Value); name {
		case "url":
			entry.url, err = f.text(value, name)
		case "scheme":
			entry.scheme, err = f.text(value, name)
		case "token_env":
			entry.tokenEnv, err = f.text(value, name)
		case "ids":
			entry.ids, err = f.readIDs(value)
		default:
			err = f.unknownKey(key, key.Value, []string{"ids", "url", "scheme", "token_env"})
		}
		return err
	}
}

func (f *file) readKeep(value *yaml.Node) error {
	budget := glob.UserBudget()
	for _, item := range yamldoc.Items(value) {
		text, err := f.text(item, "each item of keep")
		if err != nil {
			return err
		}
		if text == "" {
			continue
		}
		rule, err := extension.ParseKeepRule(text)
		if err != nil {
			return f.errorAt(item, "keep: %v", err).WithHint("write the extension and then the files, as in report/config.json or '*/conf.d/**'")
		}
		if err := budget.AddWithAlternatives(rule.String()); err != nil {
			return f.errorAt(item, "keep: %v", err).WithHint("use fewer patterns; one that names a folder covers everything in it")
		}
		f.keep = append(f.keep, rule)
	}
	return nil
}

func (f *file) readExtensions(value *yaml.Node) (err error) {
	if value.Kind == yaml.MappingNode {
		return f.errorAt(value, "extensions must be a list").WithHint("start each item with a dash, as in `- report@^1.2`")
	}
	f.extensions, err = projectlist.Reader{Path: f.path}.Items(yamldoc.Items(value))
	return err
}
