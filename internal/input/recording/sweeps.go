package recording

import (
	"cmp"
	"fmt"
	"math"
	"slices"
)

// Sweep is an epoch of one channel, with its own start.
type Sweep struct {
	Channel Channel
	Rate    float64
	Start   float64 // seconds, on a clock that all sweeps share
	Spans   []Span  // counted from its start
	Open    func() Track
}

// AddSweeps adds a channel for all sweeps with the same Channel and rate. It returns the earliest start, which is sample 0.
func (r *Reader) AddSweeps(sweeps []Sweep) (origin float64, err error) {
	type kind struct {
		Channel
		rate float64
	}
	var kinds []kind
	own, uses := map[kind][]Sweep{}, map[string]int{}
	origin = math.Inf(1)
	for _, s := range sweeps {
		if err := cmp.Or(CheckRate(s.Rate), CheckChannelCount(len(kinds)+1)); err != nil {
			return 0, err
		}
		if math.IsNaN(s.Start) {
			s.Start = 0
		}
		k := kind{s.Channel, s.Rate}
		if own[k] == nil {
			kinds = append(kinds, k)
			uses[k.Name]++
		}
		own[k], origin = append(own[k], s), min(origin, s.Start)
	}
	early := 0
	for i, k := range kinds {
		slices.SortStableFunc(own[k], func(a, b Sweep) int { return cmp.Compare(a.Start, b.Start) })
		line, track := &Timeline{}, &Chain{}
		for _, s := range own[k] {
			if err := line.Sweep((s.Start-origin)*k.rate, s.Spans); err != nil {
				return 0, err
			}
			track.AppendLater(s.Open, (&Group{Spans: s.Spans}).Samples())
		}
		if k.Index = i; uses[k.Name] > 1 { // as when a cell goes from current clamp to voltage clamp
			k.Name = fmt.Sprintf("%s (%s %g Hz)", k.Name, k.Unit, k.rate)
		}
		r.AddChannel(k.Channel, k.rate, line.Spans, track)
		early += line.Early
	}
	r.Meta.WarnOfEarlySweeps(early)
	return origin, nil
}

// WarnOfEarlySweeps takes a Timeline's count of them.
func (i *Info) WarnOfEarlySweeps(count int) {
	if count > 0 {
		i.Warnf("some sweeps (%d in all) state no start, or one before the last one's end: each is put right after that, so its times may be off", count)
	}
}
