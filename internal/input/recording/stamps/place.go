package stamps

import (
	"math"

	"github.com/acscflow/acscflow/internal/input/recording"
)

// Scale says how stamps lie on a recording's time line.
type Scale struct {
	Step   float64                                  // in the stamps' unit, from a sample to the next; 0 for the measured step
	Start  int64                                    // the number of the first sample
	Offset func(sample int64, time float64) float64 // to add to a stamp, if its clock can be reset; may be nil
}

type placer struct {
	line    recording.Timeline
	placed  int64   // samples
	shifted float64 // samples by which jumps backwards have moved the line
	resets  []reset
}

type reset struct {
	sample  int64
	shifted float64 // from that sample on
}

func (scale Scale) corrected(s stamp) stamp {
	if scale.Offset != nil {
		s.time += scale.Offset(s.sample, s.time)
	}
	return s
}

// Place extends the time line to so many samples, and returns its spans. Call Settle first.
// After a gap, samples lie where their stamps say. After a jump backwards, they follow on as a new span.
func (c *Clock) Place(samples int64, scale Scale) ([]recording.Span, error) {
	if c.placed == 0 && c.line.Next() == 0 {
		if err := c.line.Skip(float64(scale.Start)); err != nil {
			return nil, err
		}
	}
	if scale.Step == 0 {
		scale.Step, _ = c.Step()
	}
	for len(c.jumps) > 0 && c.jumps[0].from.sample+1 < samples {
		if err := c.placeJump(c.jumps[0], scale); err != nil {
			return nil, err
		}
		c.jumps = c.jumps[1:]
	}
	err := c.advance(samples)
	return c.line.Spans, err
}

func (c *Clock) advance(to int64) error {
	n := max(to-c.placed, 0)
	c.placed += n
	return c.line.Append(n)
}

func (c *Clock) placeJump(j jump, scale Scale) error {
	if err := c.advance(j.from.sample + 1); err != nil {
		return err
	}
	to := scale.corrected(j.to)
	at := float64(scale.Start+c.placed) + c.shifted + excess(scale.corrected(c.first), to, scale.Step)/scale.Step
	late := at - float64(c.line.Next())
	switch size := excess(scale.corrected(j.from), to, c.step); {
	case size > c.tolerance:
		return c.line.Skip(max(math.Round(late), 1))
	case size < -max(c.tolerance, slip*c.step): // less is a clock being set right
		c.shifted -= late
		c.resets = append(c.resets, reset{j.from.sample + 1, c.shifted})
		c.line.Break()
	}
	return nil
}

// Resets returns how often the stamps that were placed jumped backwards for good.
func (c *Clock) Resets() int { return len(c.resets) }
