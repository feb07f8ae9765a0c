package remote

import (
	"context"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"time"

	"ext/internal/extension"
	"ext/internal/remote/cache"
	"ext/internal/remote/source"
	"ext/internal/remote/web"
)

const (
	// completionLife is how long the completion cache is used without asking the registry.
	completionLife = 5 * time.Minute
	// The completion cache has a line for each id, with tabs between its fields. completionEnd is its last line,
	// which shows that it is whole.
	completionEnd = "end 1\n"
	// progressLife is how long an unfinished listing that has stopped growing is worth going on with.
	progressLife = 24 * time.Hour
)

// Completion is what completion and near matches need to know of an extension.
type Completion struct {
	ID, Name, Description string
	// Versions are newest first, without withdrawn ones.
	Versions []string
}

// Completions lists the extensions of all servers. It uses the cache if that is recent. Otherwise it asks each server once,
// until ctx ends, and falls back on the stale cache or on the part that arrived. The next call goes on after that part.
// It never warns, fails or waits for a lock.
func (c *Client) Completions(ctx context.Context) []Completion { return c.CompletionsFor(ctx, "") }

// CompletionsFor lists at least the extensions that may complete a partly typed name, by the rules of Completions.
// A NuGet feed is too large to list, so it is searched for what was typed.
func (c *Client) CompletionsFor(ctx context.Context, typed string) []Completion {
	options := c.options
	options.Retries, options.Log, options.ReadOnly = 0, silence{}, true
	quiet := New(options)
	defer quiet.Close()

	lists := make([][]Completion, len(c.registries))
	var group sync.WaitGroup
	for i, r := range c.registries {
		group.Go(func() {
			lists[i] = slices.DeleteFunc(c.completionsAt(ctx, r, quiet.registries[i], typed), func(completion Completion) bool {
				return !r.scope.Has(completion.ID)
			})
		})
	}
	group.Wait()

	// As in Releases, an id belongs to the first server that has it.
	var completions []Completion
	owned := map[string]bool{}
	for i, list := range lists {
		completions = slices.Grow(completions, len(list))
		for _, completion := range list {
			if len(completion.Versions) > 0 && !owned[strings.ToLower(completion.ID)] {
				completions = append(completions, completion)
			}
		}
		if i < len(lists)-1 {
			for _, completion := range list {
				owned[strings.ToLower(completion.ID)] = true
			}
		}
	}
	return completions
}

// completionsAt returns the completions of one registry. quiet is the same registry in a client that neither warns nor retries.
func (c *Client) completionsAt(ctx context.Context, r, quiet *registry, typed string) []Completion {
	if listing, ok := c.listed.Peek(r.Key); ok {
		return completionsOf(listing)
	}
	entry, _ := c.cache.Entry(completionKey(r.Address))
	kept, whole := parseCompletions(string(entry))
	saved, _ := c.cache.EntryTime(completionKey(r.Address))
	if whole && time.Since(saved).Abs() < completionLife && !changedSince(r.Address, saved) {
		return kept
	}
	earlier := c.storedProgress(r.Address, saved)
	env := *quiet.env
	env.Progress, env.Listed = source.NewProgress(earlier), c.saveCompletions
	quiet.env = &env
	listing, err := quiet.search(ctx, extension.Filter{Text: typed}, source.IsOffered)
	if err != nil && (ctx.Err() != nil || web.FaultOf(err).Transient) {
		if progress := env.Progress.Marshal(); progress != nil {
			c.env.SaveEntry(progressKey(r.Address), progress)
		}
	} else if len(earlier) > 0 {
		// The listing is finished, or was refused. Either way the next one starts afresh.
		c.env.SaveEntry(progressKey(r.Address), nil)
	}
	if source.IsCannotList(err) && !whole && typed != "" {
		// What was typed may be a whole id, whose versions such a registry does list.
		listing, _ = quiet.search(ctx, extension.Filter{ID: typed}, source.IsOffered)
	}
	// After a failure, a stale list that is whole is more useful than a fresh part of one.
	if listing == nil || (err != nil && whole) {
		return kept
	}
	return completionsOf(listing)
}

// changedSince reports whether the registry is a folder into which a package or an index was put after a given time.
// It looks only at the top of the folder.
func changedSince(at source.Address, saved time.Time) bool {
	return at.URL == nil && slices.ContainsFunc([]string{at.Path, filepath.Join(at.Path, extension.IndexFile)}, func(path string) bool {
		info, err := os.Stat(path)
		return err == nil && !info.ModTime().Before(saved)
	})
}

// storedProgress returns what earlier Tabs got of an unfinished listing, unless that is old or a whole listing was saved since.
func (c *Client) storedProgress(at source.Address, listedAt time.Time) []byte {
	saved, _ := c.cache.EntryTime(progressKey(at))
	if !saved.After(listedAt) || time.Since(saved).Abs() > progressLife {
		return nil
	}
	data, _ := c.cache.Entry(progressKey(at))
	return data
}

func progressKey(at source.Address) string   { return cache.Key("progress", at.Key) }
func completionKey(at source.Address) string { return cache.Key("completions", at.Key) }

// saveCompletions stores what completion needs of a whole listing. Sources call it for the listings of any command,
// so that a registry that is too slow for one Tab still gets completed.
func (c *Client) saveCompletions(at source.Address, listing *source.Listing) {
	c.listed.Set(at.Key, listing)
	if !c.cache.Writable() || (c.options.Offline && at.URL != nil) {
		return
	}
	var entry strings.Builder
	for _, completion := range completionsOf(listing) {
		if !strings.ContainsAny(completion.ID, "\t\n") {
			entry.WriteString(completion.ID + "\t" + completion.Name + "\t" + completion.Description + "\t" + strings.Join(completion.Versions, " ") + "\n")
		}
	}
	c.env.SaveEntry(completionKey(at), []byte(entry.String()+completionEnd))
}

// parseCompletions reads a cache entry. One that was cut short counts as missing.
func parseCompletions(entry string) (completions []Completion, whole bool) {
	entry, whole = strings.CutSuffix(entry, completionEnd)
	if !whole {
		return nil, false
	}
	completions = make([]Completion, 0, strings.Count(entry, "\n"))
	for line := range strings.Lines(entry) {
		var completion Completion
		completion.ID, line, _ = strings.Cut(line, "\t")
		completion.Name, line, _ = strings.Cut(line, "\t")
		completion.Description, line, _ = strings.Cut(line, "\t")
		completion.Versions = strings.Fields(line)
		completions = append(completions, completion)
	}
	return completions, true
}

// completionsOf returns a Completion for each id in a listing. An id whose every version is withdrawn is among them,
// since it still belongs to its server.
func completionsOf(listing *source.Listing) []Completion {
	ids := listing.SortedIDs()
	completions := make([]Completion, 0, len(ids))
	for _, id := range ids {
		completion := Completion{ID: id}
		for _, release := range listing.Of(id) {
			if release.Withdrawn {
				continue
			}
			if len(completion.Versions) == 0 {
				completion.Name, completion.Description = source.OneLine(release.Name), source.OneLine(release.Description)
			}
			completion.Versions = append(completion.Versions, release.Version.String())
		}
		completion.Versions = slices.Compact(completion.Versions)
		completions = append(completions, completion)
	}
	return completions
}
