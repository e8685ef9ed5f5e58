package served

import (
	"fmt"
	"math"
	"slices"

	"github.com/acscflow/acscflow/internal/driver"
	"github.com/acscflow/acscflow/internal/input/recording"
	"github.com/acscflow/acscflow/internal/input/recording/frames"
	"github.com/acscflow/acscflow/internal/input/recording/stamps"
	"github.com/acscflow/acscflow/internal/usage"
)

const (
	// Values that are read ahead at most. All channels count, since most readers decode them all to return one.
	aheadValues = 1 << 19
	sameRate    = 0.02 // within this, a given rate and the stamps describe one clock
)

// track asks for ever longer blocks while reads follow each other: a lazy reader's cost is mostly for each call.
type track struct {
	link         *driver.Link
	source       string
	length       int64
	channelCount int

	held  question
	block []byte // the answer to held: a row for each channel
	dtype frames.DType
}

// Read implements recording.Track.
func (t *track) Read(channels []int, stored int64, dst [][]float64) error {
	count := int64(len(dst[0]))
	heldStop := t.held.First + t.held.Count
	continues := slices.Equal(channels, t.held.Channels) && stored >= t.held.First && stored <= heldStop
	if !continues || stored+count > heldStop {
		next := question{Ask: "samples", Channels: slices.Clone(channels), First: stored, Count: count}
		if continues {
			ahead := min(2*t.held.Count, aheadValues/int64(t.channelCount))
			next.Count = min(max(ahead/count, 1)*count, t.length-stored)
		}
		if err := t.fetch(next, len(channels)); err != nil {
			return err
		}
	}
	for i := range dst {
		t.decode(dst[i], int64(i)*t.held.Count+stored-t.held.First)
	}
	return nil
}

// fetch takes rows of float32 or float64, which their size tells apart.
func (t *track) fetch(q question, rows int) (err error) {
	q.Source = t.source
	t.held = question{}
	t.block, err = t.link.Ask(q, t.block)
	if err != nil {
		return unanswered(err)
	}
	values := rows * int(q.Count)
	if len(t.block) != 4*values && len(t.block) != 8*values {
		return unanswered(fmt.Errorf("%d bytes came for %d values", len(t.block), values))
	}
	t.held = q
	t.dtype = frames.DType{Kind: 'f', Size: len(t.block) / values}
	return nil
}

func (t *track) decode(dst []float64, from int64) {
	t.dtype.Decode(dst, t.block[from*int64(t.dtype.Size):], t.dtype.Size, frames.Unscaled)
}

// place lays out the segments, and tells the driver if that leaves gaps, so that it can take events back to its samples.
func (t *track) place(d *description, group *recording.Group, info *recording.Info) (err error) {
	var line recording.Timeline
	for i, length := range d.Segments {
		spans, at := recording.Unbroken(length), float64(line.Next())
		if d.Stamped {
			if spans, err = t.placeByStamps(t.length, length, group, info); err != nil {
				return err
			}
		}
		if i < len(d.Starts) {
			at = (d.Starts[i] - d.Starts[0]) * group.Rate
		}
		if err := line.Sweep(at, spans); err != nil {
			return err
		}
		t.length += length
	}
	info.WarnOfEarlySweeps(line.Early)
	if group.Spans = line.Spans; line.Next() > t.length {
		if _, err := t.link.Ask(question{Ask: "placed", Source: t.source, Spans: line.Spans}, nil); err != nil {
			return unanswered(err)
		}
	}
	return nil
}

// placeByStamps finds the gaps in a segment, and the group's rate if it has none, as for a text file's time column.
func (t *track) placeByStamps(start, length int64, group *recording.Group, info *recording.Info) ([]recording.Span, error) {
	var clock stamps.Clock
	buffer := make([]float64, min(length, aheadValues))
	for first := int64(0); first < length; first += aheadValues {
		times := buffer[:min(length-first, aheadValues)]
		if err := t.fetch(question{Ask: "stamps", First: start + first, Count: int64(len(times))}, 1); err != nil {
			return nil, err
		}
		t.decode(times, 0)
		for i, time := range times {
			clock.Add(first+int64(i), time)
		}
	}
	if !clock.Settle() {
		if group.Rate == 0 {
			return nil, usage.Errorf("has times that do not advance steadily enough to give a sample rate: pass --rate HZ")
		}
		return recording.Unbroken(length), nil
	}
	measured := clock.Rate(1)
	if group.Rate == 0 {
		group.Rate = measured
	}
	scale := stamps.Scale{Step: 1 / group.Rate}
	if math.Abs(measured/group.Rate-1) > sameRate {
		info.Warnf("read at %g Hz, but its times show %.6g Hz: check the rate", group.Rate, measured)
		scale.Step = 0
	}
	spans, err := clock.Place(length, scale)
	if err != nil || scale.Step == 0 {
		return spans, err
	}
	if stray := clock.Stray(scale, group.Rate); stray > 0 {
		info.Warnf("at %g Hz, event times differ from its own times by up to %.2g s: check the rate, or resample it evenly", group.Rate, stray)
	}
	return spans, nil
}
