package segment

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"github.com/acscflow/acscflow/internal/prepare/group"
	"github.com/acscflow/acscflow/internal/settings"
	"github.com/acscflow/acscflow/schemas"
)

// Limits on one recording, which bound a segmenter's memory.
const (
	maxChannels = 1 << 14
	maxRates    = 64
	// MaxHeld counts the source samples that all its channels may have to keep.
	MaxHeld = 1 << 28
)

// NewCutter goes on from the cursors of an earlier one, by channel.
func NewCutter(s *settings.Settings, cursors map[string]Cursor) (*Cutter, error) {
	c := &Cutter{
		settings: s, roster: group.Roster{Rules: s.Groups},
		geometries: map[cut]*settings.Geometry{}, channels: map[string]*channel{}, alone: map[float64]int32{},
	}
	groups := map[string][]string{}
	for name, cursor := range cursors {
		if cursor.Group != "" {
			groups[cursor.Group] = append(groups[cursor.Group], name)
		} else if err := c.resume([]string{name}, cursors); err != nil {
			return nil, err
		}
	}
	for _, name := range slices.Sorted(maps.Keys(groups)) {
		if err := c.resume(groups[name], cursors); err != nil {
			return nil, err
		}
	}
	return c, nil
}

// resume makes a cohort of some channels. A crash may have saved only some of their cursors. No chunk was let go then,
// so the cohort goes on from the earliest, or starts anew if a member has none.
func (c *Cutter) resume(names []string, cursors map[string]Cursor) error {
	from := cursors[slices.MinFunc(names, func(a, b string) int {
		return cmp.Or(cmp.Compare(cursors[a].Next, cursors[b].Next), cmp.Compare(cursors[a].Floor, cursors[b].Floor))
	})]
	g, err := c.Geometry(from.Rate, names[0])
	if err != nil || len(names) < int(from.Members) {
		return err
	}
	slices.SortFunc(names, func(a, b string) int { return cmp.Compare(cursors[a].Member, cursors[b].Member) })
	co := newCohort(from.Group, from.Rate, g, from.Progress)
	co.sealed = true
	for _, name := range names {
		member := co.join(name)
		member.unit, member.level = cursors[name].Unit, cursors[name].Level
		c.channels[name] = member
	}
	if co.Open {
		c.count(co, +1)
	}
	if co.group != "" {
		c.roster.Groups, c.grouped = append(c.roster.Groups, group.Group{Name: co.group, Rate: co.rate, Channels: names}), append(c.grouped, co)
	}
	return nil
}

// Suits returns an error if one of a chunk's channels has had another rate or unit.
func (c *Cutter) Suits(chunk *schemas.Chunk) error {
	for _, part := range chunk.Channels {
		switch ch := c.channels[part.Name]; {
		case ch == nil:
		case ch.cohort.rate != chunk.RateHz:
			return fmt.Errorf("channel %q was at %g Hz and is now at %g Hz", part.Name, ch.cohort.rate, chunk.RateHz)
		case ch.unit != nil && len(part.Samples) > 0 && *ch.unit != part.Unit:
			return fmt.Errorf("channel %q was in %q and is now in %q", part.Name, *ch.unit, part.Unit)
		}
	}
	return nil
}

// admit checks a chunk against the recording so far, and takes on the channels whose first samples it brings.
// It reports whether a group has grown.
func (c *Cutter) admit(chunk *schemas.Chunk) (grown bool, err error) {
	geometries := make([]*settings.Geometry, len(chunk.Channels))
	for i, part := range chunk.Channels {
		g, err := c.Geometry(chunk.RateHz, part.Name)
		if err != nil {
			return false, err
		}
		if up, down := g.Plan.Ratio(); float64(chunk.Stop())*float64(max(up, down)) > 1<<61 || g.FitSample(chunk.Stop()) > 1<<46 {
			return false, fmt.Errorf("sample number %d is too large to resample: count from the recording's start", chunk.Stop())
		}
		geometries[i] = g
	}
	if err := c.Suits(chunk); err != nil || len(chunk.Channels[0].Samples) == 0 {
		return false, err
	}
	var names, units []string
	var ofNew []*settings.Geometry
	held := c.held
	for i, part := range chunk.Channels {
		ch := c.channels[part.Name]
		if ch == nil {
			names, units, ofNew = append(names, part.Name), append(units, part.Unit), append(ofNew, geometries[i])
		}
		if ch == nil || !ch.cohort.Open {
			held += geometries[i].Held()
		}
	}
	if count := len(c.channels) + len(names); count > maxChannels || held > MaxHeld {
		return false, fmt.Errorf("%d channels that keep %d samples between them pass the limits of %d and %d: split the recording by --channels, or shorten --atom-length",
			count, held, maxChannels, MaxHeld)
	}
	if len(names) == 0 {
		return false, nil
	}
	return c.enrol(names, units, chunk.RateHz, ofNew)
}

func (c *Cutter) enrol(names, units []string, rate float64, geometries []*settings.Geometry) (grown bool, err error) {
	for i, co := range c.grouped {
		c.roster.Groups[i].Sealed = co.sealed
	}
	places, err := c.roster.Admit(names, rate)
	if err != nil {
		return false, err
	}
	for _, begun := range c.roster.Groups[len(c.grouped):] {
		c.grouped = append(c.grouped, newCohort(begun.Name, rate, geometries[slices.Index(places, len(c.grouped))], Progress{}))
	}
	for i, name := range names {
		co := newCohort("", rate, geometries[i], Progress{})
		if places[i] >= 0 {
			co, grown = c.grouped[places[i]], true
		}
		c.channels[name] = co.join(name)
		c.channels[name].unit = &units[i]
		if co.Open {
			c.held += co.geometry.Held()
		}
	}
	return grown, nil
}
