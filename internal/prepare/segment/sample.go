package segment

import (
	"context"
	"math"

	"github.com/acscflow/acscflow/acsc"
	"github.com/acscflow/acscflow/internal/input/recording"
	"github.com/acscflow/acscflow/internal/input/source"
	"github.com/acscflow/acscflow/internal/settings"
	"github.com/acscflow/acscflow/schemas"
)

// Sample returns trials from all over a lane, whose cores hold about a number of samples: all of it, if it is smaller.
func Sample(ctx context.Context, rec *source.Recording, lane *source.Lane, g *settings.Geometry, samples int64) ([]*schemas.Trial, error) {
	spans := rec.Spans(lane)
	var cores int64 // per channel
	for _, span := range spans {
		cores += coresIn(g, span)
	}
	all := cores * int64(len(lane.Channels))
	count := all
	if total := g.FitSample(rec.Samples(lane)) * int64(len(lane.Channels)); total > samples {
		count = min(max(int64(float64(all)*float64(samples)/float64(total)), 1), all)
	}
	trackers := make([]acsc.LevelTracker, len(lane.Channels))
	var trials []*schemas.Trial
	var passed int64 // cores in the spans before spans[0]
	for i := range count {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		// Time advances evenly, and channels take turns, spread out if not all get one.
		channel := int(i % int64(len(lane.Channels)))
		if count < int64(len(lane.Channels)) {
			channel = int(i * int64(len(lane.Channels)) / count)
		}
		core := int64(float64(cores) * (float64(i) + 0.5) / float64(count))
		for ; core >= passed+coresIn(g, spans[0]); spans = spans[1:] {
			passed += coresIn(g, spans[0])
		}
		t, err := sampleCore(rec, lane.Narrow(lane.Channels[channel:channel+1]), g, spans[0], core-passed)
		if err != nil {
			return nil, err
		}
		Measure(t, &trackers[channel])
		trials = append(trials, t)
	}
	return trials, nil
}

// coresIn counts the cores of a span. The last takes what is left over.
func coresIn(g *settings.Geometry, span recording.Span) int64 {
	length := g.FitSample(span.Stop) - g.FitSample(span.Start)
	return min(max(int64(math.Round(float64(length)/float64(g.Core))), 1), length)
}

func sampleCore(rec *source.Recording, one *source.Lane, g *settings.Geometry, span recording.Span, index int64) (*schemas.Trial, error) {
	start := g.FitSample(span.Start) + index*g.Core
	w := Around(g, start, start+g.Core)
	if index == coresIn(g, span)-1 {
		w = Around(g, start, g.FitSample(span.Stop))
	}
	from, to := g.Plan.Needs(w.Start, w.Stop)
	from, to = max(from, span.Start), min(to, span.Stop)
	raw := make([]float64, to-from)
	if err := rec.ReadAround(one, 0, from, raw); err != nil {
		return nil, err
	}
	return Prepare(g, w, raw, from), nil
}
