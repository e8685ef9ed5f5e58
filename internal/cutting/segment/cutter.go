// Package segment cuts a recording's chunks into filtered, tapered, overlapping trials, and gathers those into batches.
// It knows no transport, and gives the same trials in the same order whatever the size of the chunks.
package segment

import (
	"cmp"
	"container/heap"
	"fmt"
	"slices"

	"github.com/acscflow/acscflow/internal/prepare/group"
	"github.com/acscflow/acscflow/internal/settings"
	"github.com/acscflow/acscflow/schemas"
)

// Piece is the next trial of a channel or a group, and the cursors that hold once it is safe.
type Piece struct {
	Rows     []schemas.Trial // one for each channel; none if only the cursors moved
	Cursors  map[string]Cursor
	Geometry *settings.Geometry
}

// Cutter cuts all the channels of one recording.
type Cutter struct {
	settings   *settings.Settings
	geometries map[cut]*settings.Geometry
	channels   map[string]*channel
	roster     group.Roster
	grouped    []*cohort         // in the order of the roster's groups
	alone      map[float64]int32 // channels outside groups with a stretch under way, by rate
	held       int64
}

// cut tells apart the ways in which a recording's channels are cut.
type cut struct {
	rate  float64
	scale string
}

// Geometry returns how a channel of a rate is cut.
func (c *Cutter) Geometry(rate float64, channel string) (*settings.Geometry, error) {
	if ch := c.channels[channel]; ch != nil && ch.cohort.rate == rate {
		return ch.cohort.geometry, nil
	}
	key := cut{rate, c.settings.ScaleOf(rate, channel)}
	if g := c.geometries[key]; g != nil {
		return g, nil
	}
	if len(c.geometries) == maxRates {
		return nil, fmt.Errorf("the recording has more than %d rates: state one rate for each channel, and keep to it", maxRates)
	}
	g, err := c.settings.GeometryOf(rate, channel)
	if err == nil {
		c.geometries[key] = g
	}
	return g, err
}

// End returns the number of the sample after a channel's last so far, and whether some of it still waits for a trial.
func (c *Cutter) End(name string) (end int64, waiting bool) {
	if ch := c.channels[name]; ch != nil {
		return ch.end(), len(ch.raw) > 0
	}
	return 0, false
}

// Push takes a chunk, and returns the pieces that it completes. After an error nothing has changed.
func (c *Cutter) Push(chunk *schemas.Chunk) ([]Piece, error) {
	grown, err := c.admit(chunk)
	if err != nil {
		return nil, err
	}
	cohorts, pieces := c.take(chunk)
	peers := max(c.alone[chunk.RateHz], 1)
	// A group that has just grown waits one chunk, in case more of its channels come in chunks of their own.
	if !grown || chunk.Boundary != schemas.BoundaryNone {
		pieces = append(pieces, cutReady(cohorts)...)
	}
	for _, co := range cohorts {
		if chunk.Boundary != schemas.BoundaryNone && co.closesAt(chunk) {
			pieces = append(pieces, c.close(co, chunk.Boundary == schemas.BoundaryPause, chunk.Stop())...)
		}
	}
	for _, p := range pieces {
		for i := range p.Rows {
			p.Rows[i].Peers = cmp.Or(p.Rows[i].Members, peers)
		}
	}
	return pieces, nil
}

// take hands out a chunk's samples. It returns their cohorts, and the last pieces of the stretches that a gap has ended.
func (c *Cutter) take(chunk *schemas.Chunk) (cohorts []*cohort, pieces []Piece) {
	listed := map[*cohort]bool{}
	for i, part := range chunk.Channels {
		ch := c.channels[part.Name]
		if ch == nil {
			continue
		}
		co := ch.cohort
		if co.group == "" {
			cohorts = append(cohorts, co)
		} else if !listed[co] {
			cohorts, listed[co] = append(cohorts, co), true
		}
		if len(part.Samples) > 0 && co.breaksAt(chunk.FirstSample) {
			pieces = append(pieces, c.close(co, false, 0)...)
		}
		wasOpen := co.Open
		co.add(ch, chunk, i)
		if co.Open && !wasOpen {
			c.count(co, +1)
		}
		// A boundary that comes again finds the channel further on.
		ch.ended = ch.ended || chunk.Boundary != schemas.BoundaryNone && len(ch.raw) > 0 && ch.heardTo <= chunk.Stop()
	}
	for co := range listed {
		co.passLaggards(chunk)
	}
	return cohorts, pieces
}

// count notes that a stretch has begun or ended.
func (c *Cutter) count(co *cohort, change int32) {
	if co.group == "" {
		c.alone[co.rate] += change
	}
	c.held += int64(change) * int64(len(co.members)) * co.geometry.Held()
}

func (c *Cutter) close(co *cohort, paused bool, statedEnd int64) []Piece {
	c.count(co, -1)
	return co.close(paused, statedEnd)
}

// cutReady cuts in the order in which trials would fall due if samples came one by one.
func cutReady(cohorts []*cohort) (pieces []Piece) {
	var queue dueQueue
	for i, co := range cohorts {
		if co.ready() {
			queue = append(queue, dueCohort{co, co.due(), i})
		}
	}
	touched := slices.Clone(queue)
	for heap.Init(&queue); len(queue) > 0; {
		first := &queue[0]
		pieces = append(pieces, first.cut(first.next))
		if first.ready() {
			first.at = first.due()
			heap.Fix(&queue, 0)
		} else {
			heap.Pop(&queue)
		}
	}
	for _, co := range touched {
		co.trim()
	}
	return pieces
}

type dueCohort struct {
	*cohort
	at       int64
	position int
}

type dueQueue []dueCohort

func (q dueQueue) Len() int      { return len(q) }
func (q dueQueue) Swap(i, j int) { q[i], q[j] = q[j], q[i] }
func (q *dueQueue) Push(x any)   { *q = append(*q, x.(dueCohort)) }

func (q dueQueue) Less(i, j int) bool {
	return q[i].at < q[j].at || q[i].at == q[j].at && q[i].position < q[j].position
}

func (q *dueQueue) Pop() any {
	*q = (*q)[:len(*q)-1]
	return nil
}
