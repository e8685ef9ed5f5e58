package group

import (
	"fmt"
	"slices"
	"strconv"

	"github.com/acscflow/acscflow/internal/usage"
)

// Group is channels of one rate, in the order in which they came.
type Group struct {
	Name     string
	Rate     float64
	Channels []string
	Sealed   bool // it takes no more channels, since it has had a trial
}

// Roster is the groups of one recording.
type Roster struct {
	Rules  Rules
	Groups []Group
}

// Admit places new channels of one rate, and returns the index of each one's group, or -1 for one that is coded alone.
// So is one whose group is sealed. After an error nothing has changed.
func (r *Roster) Admit(channels []string, rate float64) ([]int, error) {
	next := Roster{r.Rules, slices.Clone(r.Groups)}
	places := make([]int, len(channels))
	for i, channel := range channels {
		at, err := next.place(channel, rate)
		if err != nil {
			return nil, err
		}
		if at < 0 || next.Groups[at].Sealed {
			places[i] = -1
			continue
		}
		g := &next.Groups[at]
		if len(g.Channels) == MostChannels {
			return nil, usage.Errorf("--group %q has more than %d channels: give several smaller groups", g.Name, MostChannels)
		}
		places[i], g.Channels = at, append(g.Channels, channel)
	}
	*r = next
	return places, nil
}

func (r *Roster) place(channel string, rate float64) (int, error) {
	switch {
	case r.Rules.Block() > 0:
		return r.block(rate), nil
	case len(r.Rules) > 0 && r.Rules[0] == all:
		return r.ofRate(rate), nil
	}
	found := -1
	for i, rule := range r.Rules {
		switch {
		case !takes(rule, channel):
		case found >= 0:
			return 0, usage.Errorf("channel %q is in two groups, %q and %q: narrow one --group", channel, r.Rules.name(found), r.Rules.name(i))
		default:
			found = i
		}
	}
	if found < 0 {
		return -1, nil
	}
	at := r.named(r.Rules.name(found))
	if at < 0 {
		return r.begin(r.Rules.name(found), rate), nil
	}
	if g := r.Groups[at]; g.Rate != rate {
		return 0, usage.Errorf("--group %q mixes rates: %q is at %g Hz and %q at %g Hz: give each rate its own group", g.Name, g.Channels[0], g.Rate, channel, rate)
	}
	return at, nil
}

// block numbers blocks from 1. It takes the least free number, so a restart that knows only later blocks names the others as before.
func (r *Roster) block(rate float64) int {
	if at := slices.IndexFunc(r.Groups, func(g Group) bool { return g.Rate == rate && !g.Sealed && len(g.Channels) < r.Rules.Block() }); at >= 0 {
		return at
	}
	taken := make(map[string]bool, len(r.Groups))
	for _, g := range r.Groups {
		taken[g.Name] = true
	}
	number := 1
	for taken[strconv.Itoa(number)] {
		number++
	}
	return r.begin(strconv.Itoa(number), rate)
}

func (r *Roster) ofRate(rate float64) int {
	if at := slices.IndexFunc(r.Groups, func(g Group) bool { return g.Rate == rate }); at >= 0 {
		return at
	}
	if r.named(all) < 0 {
		return r.begin(all, rate)
	}
	return r.begin(fmt.Sprintf("%s-%gHz", all, rate), rate)
}

func (r *Roster) named(name string) int {
	return slices.IndexFunc(r.Groups, func(g Group) bool { return g.Name == name })
}

func (r *Roster) begin(name string, rate float64) int {
	r.Groups = append(r.Groups, Group{Name: name, Rate: rate})
	return len(r.Groups) - 1
}
