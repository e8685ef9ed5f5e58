package recording

import (
	"fmt"
	"path"
	"slices"
	"strconv"
	"strings"

	"github.com/acscflow/acscflow/internal/usage"
)

// Select returns, for each group, the ascending positions in Channels that the patterns choose.
// A pattern is read as the first of these that matches: a name, a name in any case, an index,
// a glob, or a range of indices such as 0-15. Globs and ranges pass over Aux channels, and so
// does an empty list, which means all the others.
func Select(info *Info, patterns []string) ([][]int, error) {
	chosen := make([][]int, len(info.Groups))
	if len(patterns) == 0 && !choose(info, chosen, func(c Channel) bool { return !c.Aux }) {
		return nil, usage.Errorf("%s has only trigger or marker channels: name one with --channels (it has %s)", info.Name, listChannels(info))
	}
	for _, pattern := range patterns {
		if !slices.ContainsFunc(readings(pattern), func(match func(Channel) bool) bool { return choose(info, chosen, match) }) {
			return nil, usage.Errorf("%s has no channel %q: choose by name, glob or index from %s", info.Name, pattern, listChannels(info))
		}
	}
	for g := range chosen {
		slices.Sort(chosen[g])
		chosen[g] = slices.Compact(chosen[g])
	}
	return chosen, nil
}

func choose(info *Info, chosen [][]int, match func(Channel) bool) (found bool) {
	for g, group := range info.Groups {
		for i, c := range group.Channels {
			if match(c) {
				chosen[g] = append(chosen[g], i)
				found = true
			}
		}
	}
	return found
}

func readings(pattern string) []func(Channel) bool {
	trimmed := strings.TrimSpace(pattern)
	from, to, _ := strings.Cut(trimmed, "-")
	low, lowErr := strconv.Atoi(from)
	high, highErr := strconv.Atoi(to)
	return []func(Channel) bool{
		func(c Channel) bool { return c.Name == pattern },
		func(c Channel) bool { return strings.EqualFold(c.Name, trimmed) },
		func(c Channel) bool { return strconv.Itoa(c.Index) == trimmed },
		func(c Channel) bool { return !c.Aux && glob(trimmed, c.Name) },
		func(c Channel) bool { return !c.Aux && glob(strings.ToLower(trimmed), strings.ToLower(c.Name)) },
		func(c Channel) bool {
			return !c.Aux && lowErr == nil && highErr == nil && low <= c.Index && c.Index <= high
		},
	}
}

// glob is path.Match for names in which a slash is an ordinary character.
func glob(pattern, name string) bool {
	ok, err := path.Match(strings.ReplaceAll(pattern, "/", "\x00"), strings.ReplaceAll(name, "/", "\x00"))
	return ok && err == nil
}

func listChannels(info *Info) string {
	var names []string
	for _, g := range info.Groups {
		for _, c := range g.Channels {
			names = append(names, c.Name)
		}
	}
	return List(names, 40)
}

// List quotes and joins names for a message, up to a number of them.
func List(names []string, most int) string {
	var quoted []string
	for _, name := range names[:min(most, len(names))] {
		quoted = append(quoted, Quote(name))
	}
	if len(names) > most {
		return fmt.Sprintf("%s and %d more", strings.Join(quoted, ", "), len(names)-most)
	}
	return strings.Join(quoted, ", ")
}

// Quote makes text from a file safe and short enough for a one-line message.
func Quote(s string) string { return fmt.Sprintf("%.80q", s) }
