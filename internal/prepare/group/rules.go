// Package group decides which channels are coded together, and brings their units to one.
package group

import (
	"errors"
	"fmt"
	"path"
	"slices"
	"strconv"
	"strings"
)

// MostChannels is the size of the largest group.
const MostChannels = 1024

const (
	all         = "all"
	longestName = 200 // in bytes
)

// Rules is the flag --group: "all", the size of consecutive blocks, or a list of name patterns for each group.
type Rules []string

// Set implements pflag.Value. It adds groups, of which several may stand between semicolons.
func (r *Rules) Set(text string) error {
	for rule := range strings.SplitSeq(text, ";") {
		rule = strings.TrimSpace(rule)
		if strings.EqualFold(rule, all) {
			rule = all
		}
		if size, err := strconv.Atoi(rule); err == nil && (size < 1 || size > MostChannels) {
			return fmt.Errorf("a block has 1 to %d channels", MostChannels)
		}
		if rule != "" {
			*r = append(*r, rule)
		}
	}
	if len(*r) > 1 && slices.ContainsFunc(*r, takesAll) {
		return errors.New("all, or a number, takes every channel, so one would be in two groups: give it alone")
	}
	return nil
}

// String implements pflag.Value.
func (r *Rules) String() string { return strings.Join(*r, ";") }

// Type implements pflag.Value.
func (r *Rules) Type() string { return "channels" }

func takesAll(rule string) bool { return rule == all || blockSize(rule) > 0 }

func blockSize(rule string) int {
	size, _ := strconv.Atoi(rule) // names give 0
	return size
}

// Block returns the size of consecutive blocks, or 0 if the rules ask for none.
func (r Rules) Block() int {
	if len(r) == 0 {
		return 0
	}
	return blockSize(r[0])
}

// Takes reports whether a channel belongs in a group.
func (r Rules) Takes(channel string) bool {
	return slices.ContainsFunc(r, func(rule string) bool { return takes(rule, channel) })
}

func takes(rule, channel string) bool {
	return takesAll(rule) || slices.ContainsFunc(patterns(rule), func(pattern string) bool { return matches(pattern, channel) })
}

func patterns(rule string) []string {
	return strings.FieldsFunc(rule, func(c rune) bool { return c == ',' })
}

// matches takes a pattern for a name or a glob, in any case. A slash is an ordinary character.
func matches(pattern, channel string) bool {
	plain := func(text string) string {
		return strings.ReplaceAll(strings.ToLower(strings.TrimSpace(text)), "/", "\x00")
	}
	globbed, _ := path.Match(plain(pattern), plain(channel)) // a malformed glob may still be a name
	return globbed || plain(pattern) == plain(channel)
}

// Unmatched returns the first name pattern that none of some channels has, or "".
func (r Rules) Unmatched(channels []string) string {
	for _, rule := range r {
		if len(patterns(rule)) == 0 {
			return rule
		}
		for _, pattern := range patterns(rule) {
			if !takesAll(rule) && !slices.ContainsFunc(channels, func(channel string) bool { return matches(pattern, channel) }) {
				return pattern
			}
		}
	}
	return ""
}

// name returns that of the group of a list of patterns: the list, or its start and its number if it is long.
func (r Rules) name(i int) string {
	if len(r[i]) <= longestName {
		return strings.ToValidUTF8(r[i], "?")
	}
	return fmt.Sprintf("%s… (%d)", strings.ToValidUTF8(r[i][:40], ""), i+1)
}
