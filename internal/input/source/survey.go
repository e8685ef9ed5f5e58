package source

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/acscflow/acscflow/internal/input/recording"
	"github.com/acscflow/acscflow/internal/prepare/dsp"
)

const surveyBlock = 1 << 17 // values read at once

// SkipFlat leaves out the channels that never change, and says so. It reads only as far as it takes to tell.
func (r *Recording) SkipFlat(ctx context.Context) error {
	return r.SkipFlatBut(ctx, func(string) bool { return false })
}

// SkipFlatBut keeps some flat channels, such as those of a group, whose layout must not depend on which electrode has failed.
func (r *Recording) SkipFlatBut(ctx context.Context, keep func(channel string) bool) error {
	if r.Live() {
		return nil
	}
	var flat []string
	alive := false
	for _, l := range r.Lanes {
		suspects := slices.Clone(l.Channels)
		if r.Options.Reference == "average" { // a dead channel would become the negated mean
			for i := range suspects {
				suspects[i].minus = nil
			}
		}
		found, err := r.flatAmong(ctx, l.Narrow(suspects))
		if err != nil {
			return err
		}
		flat, alive = append(flat, found...), alive || len(found) < len(l.Channels)
	}
	if kept := slices.DeleteFunc(slices.Clone(flat), func(name string) bool { return !keep(name) }); alive && len(kept) > 0 {
		r.warnf("flat or empty channels, which stay in their groups: %s", recording.List(kept, 20))
		flat = slices.DeleteFunc(flat, keep)
	}
	if len(flat) == 0 {
		return nil
	}
	r.Options.Skip = append(r.Options.Skip, flat...)
	if err := r.chooseChannels(); err != nil {
		return err
	}
	if len(r.Lanes) == 0 {
		return fmt.Errorf("%s has no signal: every chosen channel is flat or empty (%s): check the file with `acscflow inspect`, or choose other --channels",
			r.Path, recording.List(flat, 8))
	}
	r.warnf("skipping flat or empty channels: %s", recording.List(flat, 20))
	return nil
}

func (r *Recording) flatAmong(ctx context.Context, l *Lane) ([]string, error) {
	level := map[string]float64{} // the first value present
	n := int64(max(surveyBlock/len(l.Channels), 16))
	buffers := l.Buffers(int(n))
	for _, span := range r.Spans(l) {
		for first := span.Start; first < span.Stop && len(l.Channels) > 0; first += n {
			if err := ctx.Err(); err != nil {
				return nil, err
			}
			block := buffers[:len(l.Channels)]
			for i := range block {
				block[i] = block[i][:min(n, span.Stop-first)]
			}
			if err := r.Read(l, first, block); err != nil {
				return nil, err
			}
			var still []Channel
			for i, c := range l.Channels {
				if !varies(block[i], level, c.Name) {
					still = append(still, c)
				}
			}
			l.Channels = still
		}
	}
	return l.Names(), nil
}

func varies(samples []float64, levels map[string]float64, name string) bool {
	level, known := levels[name]
	for _, v := range samples {
		switch {
		case math.IsNaN(v):
		case !known:
			level, known, levels[name] = v, true, v
		case v != level:
			return true
		}
	}
	return false
}

// Hum returns the loudest mains hum within a band in the middle of a lane, and its channel.
func (r *Recording) Hum(l *Lane, band dsp.Settings) (hum dsp.Hum, channel string, err error) {
	spans := r.Spans(l)
	if len(spans) == 0 || !r.Rereadable() {
		return hum, "", nil
	}
	span := spans[len(spans)/2]
	read := func(channel int, first int64, dst []float64) error { return r.ReadAround(l, channel, first, dst) }
	hum, loudest, err := dsp.HumProbe{Rate: l.Rate, Channels: len(l.Channels), Start: span.Start, Stop: span.Stop, Read: read, Band: band}.Loudest()
	return hum, l.Channels[loudest].Name, err
}
