package segment

import (
	"slices"

	"github.com/acscflow/acscflow/internal/prepare/grid"
	"github.com/acscflow/acscflow/internal/settings"
	"github.com/acscflow/acscflow/schemas"
)

// cohort cuts channels at the same seams: those of a group, or one that is coded alone.
// A trial waits for every member, but for none that has fallen a core behind the others' chunks.
type cohort struct {
	Progress
	group    string // empty for a channel alone
	rate     float64
	geometry *settings.Geometry
	members  []*channel

	end    int64       // of the member that has come furthest
	next   grid.Window // of the next trial, while Open
	after  int64       // where the previous stretch's last core stopped, until this one has a trial
	gap    []int64
	clock  clock
	sealed bool // it has given out cursors, so its members are final
}

func newCohort(group string, rate float64, g *settings.Geometry, from Progress) *cohort {
	return &cohort{Progress: from, group: group, rate: rate, geometry: g, end: from.KeepFrom(g), next: g.From(from.Next), after: from.Next}
}

func (c *cohort) join(name string) *channel {
	member := &channel{name: name, cohort: c, first: c.KeepFrom(c.geometry)}
	c.members = append(c.members, member)
	return member
}

// patience is a core, in source samples.
func (c *cohort) patience() int64 { return c.geometry.SourceSample(c.geometry.Core) }

// breaksAt reports whether a sample lies so far ahead that the stretch ends before it.
func (c *cohort) breaksAt(first int64) bool { return c.Open && first-c.end > c.patience() }

// waiting reports whether some samples have no trial yet.
func (c *cohort) waiting() bool {
	return c.Open && slices.ContainsFunc(c.members, func(m *channel) bool { return len(m.raw) > 0 })
}

// add takes the samples that are new, from the member at a position in a chunk.
func (c *cohort) add(member *channel, chunk *schemas.Chunk, position int) {
	samples, first := member.unheard(chunk.Channels[position].Samples, chunk.FirstSample)
	if len(samples) == 0 {
		return
	}
	if member.unit == nil {
		member.unit = new(chunk.Channels[position].Unit)
	}
	if !c.Open {
		c.open(first, position)
	}
	member.padTo(first)
	member.raw = append(member.raw, samples...)
	member.heardTo, member.ended = member.end(), false
	if member.end() > c.end {
		c.clock.note(max(first, c.end), Lateness(chunk))
		c.end = member.end()
	}
}

func (c *cohort) open(first int64, position int) {
	c.gap = nil
	if told := max(c.Floor, c.Told); c.Floor > 0 && first > told {
		c.gap = []int64{told, first, int64(schemas.GapMissing)}
	}
	c.Paused = c.Paused && first == c.Floor
	c.Open, c.Floor, c.end, c.after = true, first, first, c.Next
	for _, member := range c.members {
		member.begin(first, c.Paused)
	}
	c.next = c.geometry.First(first, position)
}

// passLaggards stops waiting for the members that a chunk has left a core behind.
func (c *cohort) passLaggards(chunk *schemas.Chunk) {
	if !c.Open || len(chunk.Channels[0].Samples) == 0 {
		return
	}
	for _, member := range c.members {
		member.padTo(chunk.FirstSample - c.patience())
	}
}

func (c *cohort) due() int64 { return c.geometry.Due(c.next) }

func (c *cohort) ready() bool {
	due := c.due()
	return c.Open && !slices.ContainsFunc(c.members, func(m *channel) bool { return m.end() < due })
}

// closesAt reports whether a chunk's boundary leaves no member that goes on.
func (c *cohort) closesAt(chunk *schemas.Chunk) bool {
	goesOn := func(m *channel) bool {
		unheard := m.heardTo <= c.KeepFrom(c.geometry)
		absent := m.heardTo < min(chunk.FirstSample, c.end)-c.patience() || unheard && chunk.Boundary == schemas.BoundaryPause
		return !m.ended && !absent
	}
	return c.waiting() && slices.ContainsFunc(c.members, func(m *channel) bool { return m.ended }) && !slices.ContainsFunc(c.members, goesOn)
}

func (c *cohort) membership(i int) schemas.Membership {
	if c.group == "" {
		return schemas.Membership{}
	}
	return schemas.Membership{Group: c.group, Member: int32(i), Members: int32(len(c.members))}
}

func (c *cohort) cut(w grid.Window) Piece {
	g := c.geometry
	rows := make([]schemas.Trial, len(c.members))
	for i, member := range c.members {
		t := TrialOf(w, g.Prepare(w, member.raw, member.first), &member.level)
		t.Channel, t.Unit, t.Membership = member.name, *member.unit, c.membership(i)
		t.After, t.Gaps = c.after, slices.Concat(c.gap, t.Gaps)
		t.Clock = c.clock.between(g.SourceSample(t.CoreStart), g.SourceSample(t.CoreStop))
		if c.Paused && t.CoreStart == g.FitSample(c.Floor) {
			t.Pauses = []int64{t.CoreStart}
		}
		rows[i] = t
	}
	c.Next, c.after, c.gap, c.next = w.CoreStop, w.CoreStop, nil, g.From(w.CoreStop)
	return Piece{rows, c.seal(), c.geometry}
}

// seal returns the members' cursors.
func (c *cohort) seal() map[string]Cursor {
	c.sealed = true
	cursors := make(map[string]Cursor, len(c.members))
	for i, member := range c.members {
		cursors[member.name] = Cursor{c.Progress, c.membership(i), c.rate, member.unit, member.level}
	}
	return cursors
}

// trim frees the samples that no trial needs any more.
func (c *cohort) trim() {
	from := c.geometry.ContextFrom(c.Next)
	for _, member := range c.members {
		member.dropBefore(from)
	}
	c.clock.forget(c.members[0].first)
}

// close cuts what is left of the stretch. The last piece has no trial if nothing was left at the fitting rate.
// Samples up to statedEnd that never came are a gap.
func (c *cohort) close(paused bool, statedEnd int64) (pieces []Piece) {
	for _, member := range c.members {
		member.padTo(c.end)
	}
	for _, w := range c.geometry.Last(c.next, c.Floor, c.end) {
		pieces = append(pieces, c.cut(w))
	}
	if len(pieces) == 0 {
		pieces = []Piece{{Geometry: c.geometry}}
	}
	last := &pieces[len(pieces)-1]
	for i := range last.Rows {
		t := &last.Rows[i]
		if paused {
			t.Pauses = append(t.Pauses, t.CoreStop)
		}
		if statedEnd > c.end {
			t.Gaps, c.Told = append(t.Gaps, c.end, statedEnd, int64(schemas.GapMissing)), statedEnd
		}
	}
	c.trim()
	for _, member := range c.members {
		member.tail = tail{member.first, slices.Clone(member.raw)}
		member.first, member.raw = c.end, nil
	}
	c.Open, c.Paused, c.Floor, c.clock = false, paused, c.end, nil
	last.Cursors = c.seal()
	return pieces
}
