package projectlist

import (
	"fmt"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"ext/internal/base/failure"
	"ext/internal/base/suggest"
	"ext/internal/base/yamldoc"
	"ext/internal/platform"
)

const itemHint = "write `- report@^1.2`, or `- {spec: report@^1.2, platforms: [windows], enabled: false}`"

// Reader reads values of one settings file. Its errors name the file and the line.
type Reader struct{ Path string }

func (r Reader) errorAt(node *yaml.Node, format string, args ...any) *failure.Error {
	return failure.Usage.Errorf("%s, line %d: %s", r.Path, node.Line, fmt.Sprintf(format, args...)).WithHint(itemHint)
}

// Items reads the nodes of the list, and passes over empty ones. Without an error the result is not nil.
func (r Reader) Items(nodes []*yaml.Node) (Items, error) {
	items := Items{}
	for _, node := range nodes {
		if node = yamldoc.FollowAlias(node); yamldoc.IsNull(node) {
			continue
		}
		item, err := r.item(node)
		if err != nil {
			return nil, err
		}
		if item.Enabled != nil && slices.ContainsFunc(items, item.contradicts) {
			return nil, r.errorAt(node, "%s is listed both as enabled and as disabled", item.ID).WithHint("keep one of the two, or give them different platforms")
		}
		items = append(items, item)
	}
	return items, nil
}

func (r Reader) item(node *yaml.Node) (item Item, err error) {
	if node.Kind != yaml.MappingNode {
		err = r.readSpec(&item, node)
		return item, err
	}
	var seen []string
	for pair := range slices.Chunk(node.Content, 2) {
		key, value := strings.ToLower(pair[0].Value), yamldoc.FollowAlias(pair[1])
		switch {
		case slices.Contains(seen, key):
			err = r.errorAt(pair[0], "%s is set twice", key).WithHint("keep one of them")
		case key == SpecKey:
			err = r.readSpec(&item, value)
		case key == PlatformsKey:
			if item.Platforms, err = r.Platforms(value); err == nil && len(item.Platforms) == 0 {
				err = r.errorAt(pair[0], "platforms is empty").WithHint("name at least one, or leave the key out to mean every platform")
			}
		case key == EnabledKey:
			item.Enabled, err = r.enabled(value)
		default:
			err = r.errorAt(pair[0], "unknown key %q in an item of %s", pair[0].Value, Key).
				WithHint("%s", suggest.Hint(key, []string{SpecKey, PlatformsKey, EnabledKey}, itemHint))
		}
		if err != nil {
			return item, err
		}
		seen = append(seen, key)
	}
	if !slices.Contains(seen, SpecKey) {
		return item, r.errorAt(node, "this item of %s has no spec", Key)
	}
	return item, nil
}

func (r Reader) readSpec(item *Item, node *yaml.Node) error {
	if node.Kind != yaml.ScalarNode || yamldoc.IsNull(node) {
		return r.errorAt(node, "each item of %s must be a spec, or a mapping with one spec", Key)
	}
	if err := item.SetSpec(node.Value); err != nil {
		return r.errorAt(node, "%v", err).WithHint("%s", failure.HintOf(err))
	}
	return nil
}

func (r Reader) enabled(node *yaml.Node) (*bool, error) {
	enabled, err := yamldoc.ParseSwitch(node.Value)
	if err != nil {
		return nil, r.errorAt(node, "enabled: %v", err).WithHint("write true or false, or leave the key out to let each machine decide")
	}
	return &enabled, nil
}

// Platforms reads a list of platforms, which is an item's or the whole project's.
func (r Reader) Platforms(node *yaml.Node) (platform.List, error) {
	var list platform.List
	for _, listed := range yamldoc.Items(node) {
		if listed = yamldoc.FollowAlias(listed); yamldoc.IsNull(listed) {
			continue
		}
		target, err := platform.ParseListed(strings.TrimSpace(listed.Value))
		if err != nil {
			return nil, r.errorAt(listed, "platforms: %v", err).WithHint("write a list such as [linux/amd64, windows]")
		}
		if !slices.ContainsFunc(list, target.IsSamePlatform) {
			list = append(list, target)
		}
	}
	return list, nil
}
