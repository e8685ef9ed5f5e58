// Package survey finds the time scale at which something recurs in a signal. It runs the method on a sample of the
// signal at a ladder of atom lengths, and chooses the rung whose events explain most and agree with its neighbours'.
// It knows no method of its own: package acsc hands it one.
package survey

import (
	"cmp"
	"context"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/acscflow/acscflow/internal/prepare/grid"
)

// These bound a survey's cost, whatever the signal's size.
const (
	// sampleValues are kept, from at most readValues in the source, which may have to read all its channels to give one.
	sampleValues = 1 << 22
	readValues   = 1 << 28
	// A long signal is sampled in excerptsPerCohort places, or in one place for each of up to mostCohorts cohorts.
	excerptsPerCohort = 4
	mostCohorts       = 16
	// A group is surveyed on at most mostRows of its channels.
	mostRows = 8
)

// Cohort is a channel, or the channels of a group.
type Cohort struct {
	Spans []grid.Span
	// Gains has a factor for each channel, which takes them to one unit.
	Gains []float64
	// Width is the number of channels that reading these may cost.
	Width int
	// Read fills a row for each of some of its channels, from a sample on.
	Read func(channels []int, first int64, rows [][]float64) error
}

// Sample is raw signal from all over a source.
type Sample struct {
	rate     float64
	excerpts []excerpt
	// length is that of all the excerpts, and longest that of the longest, in samples.
	length, longest int64
}

// excerpt is unbroken signal of one cohort.
type excerpt struct {
	rows [][]float64
	// at is its place in the sample, as if the excerpts lay end to end.
	at int64
}

func (e *excerpt) length() int64 { return int64(len(e.rows[0])) }

// Take reads a sample of cohorts that have one rate: all of them, if they are small. If some are groups, it keeps to those
// of the largest size.
func Take(ctx context.Context, rate float64, cohorts []Cohort) (*Sample, error) {
	size := len(slices.MaxFunc(cohorts, func(a, b Cohort) int { return len(a.Gains) - len(b.Gains) }).Gains)
	cohorts = spread(slices.DeleteFunc(slices.Clone(cohorts), func(c Cohort) bool { return len(c.Gains) < size }), mostCohorts)
	s := &Sample{rate: rate}
	for n, c := range cohorts {
		var total int64
		for _, span := range c.Spans {
			total += span.Stop - span.Start
		}
		budget, places := int64(min(sampleValues/min(size, mostRows), readValues/max(c.Width, 1))/len(cohorts)), 1
		if total > budget {
			places = (excerptsPerCohort + len(cohorts) - 1) / len(cohorts)
		}
		each := min(total, budget/int64(places))
		for place := range places {
			// The cohorts take turns along the signal.
			along := (float64(place*len(cohorts)+n) + 0.5) / float64(places*len(cohorts))
			if err := s.read(ctx, c, int64(float64(total-each)*along), each); err != nil {
				return nil, err
			}
		}
	}
	return s, nil
}

// read adds some samples of a cohort, after it has skipped some.
func (s *Sample) read(ctx context.Context, c Cohort, skip, left int64) error {
	channels := make([]int, len(c.Gains))
	for i := range channels {
		channels[i] = i
	}
	channels = spread(channels, mostRows)
	for _, span := range c.Spans {
		start := min(span.Start+skip, span.Stop)
		count := min(span.Stop-start, left)
		if skip, left = skip-(start-span.Start), left-count; count == 0 {
			continue
		}
		e := excerpt{at: s.length, rows: slices.Collect(slices.Chunk(make([]float64, int(count)*len(channels)), int(count)))}
		if err := cmp.Or(ctx.Err(), c.Read(channels, start, e.rows)); err != nil {
			return err
		}
		for i, channel := range channels {
			floats.Scale(c.Gains[channel], e.rows[i])
		}
		s.excerpts, s.length, s.longest = append(s.excerpts, e), s.length+count, max(s.longest, count)
	}
	return nil
}

// spread returns up to count values from all over a list.
func spread[T any](list []T, count int) []T {
	if len(list) <= count {
		return list
	}
	chosen := make([]T, count)
	for i := range chosen {
		chosen[i] = list[(2*i+1)*len(list)/(2*count)]
	}
	return chosen
}
