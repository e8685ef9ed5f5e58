package source

import (
	"context"
	"math"
	"slices"
	"sort"
	"time"
)

// Begin waits for the first samples, and reports whether there are any. With --start-time now, it sets StartTime.
func (r *Recording) Begin(ctx context.Context) (bool, error) {
	for !slices.ContainsFunc(r.Lanes, func(l *Lane) bool { return len(r.Spans(l)) > 0 }) {
		if more, err := r.Await(ctx); !more {
			return false, err
		}
	}
	switch {
	case r.dated:
	case r.Options.StartTime == "":
		r.StartTime = r.FileStart() // a file that was empty states it only now
	case r.Options.StartTime == "now" && r.stdin != nil:
		r.StartTime = r.stdin.startTime()
	case r.Options.StartTime == "now":
		r.StartTime = time.Now().UTC()
	}
	r.dated = true
	return true, nil
}

// FileStart returns the start time that the file itself states, or zero.
func (r *Recording) FileStart() time.Time { return r.file.Info().Start }

// Lateness returns how much later a sample was taken than counting says, and up to which sample that holds.
func (r *Recording) Lateness(l *Lane, sample int64) (late time.Duration, until int64) {
	if r.stdin != nil {
		return r.stdin.mark.late, math.MaxInt64
	}
	anchors := r.file.Info().Groups[l.group].Anchors
	next := sort.Search(len(anchors), func(i int) bool { return anchors[i].Sample > sample })
	until = math.MaxInt64
	if next < len(anchors) {
		until = anchors[next].Sample
	}
	if next > 0 {
		late = anchors[next-1].Late
	}
	return late, until
}
