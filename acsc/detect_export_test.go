package acsc

import (
	"context"
	"slices"

	"github.com/acscflow/acscflow/internal/prepare/grid"
)

// CutAsDetect returns the trials of one channel, and the position of each one's first sample.
func CutAsDetect(g *grid.Geometry, signal []float64) (trials []Trial, firsts []int) {
	d := &detector{geometry: g}
	d.cohortFor("", 0).rows = [][]float64{signal}
	for _, turn := range d.turns() {
		trials, firsts = append(trials, turn.cut(turn.Window)), append(firsts, int(turn.Start))
	}
	return trials, firsts
}

// FollowAsDetect codes trials in batches while the model learns. It asks for the dictionary of each batch.
func FollowAsDetect(ctx context.Context, s Settings, model *Model, trials []Trial, dictionary func() Dictionary) (all []Code, err error) {
	f, err := newFollower(s, model)
	if err != nil {
		return nil, err
	}
	for batch := range grid.Batches(slices.Values(trials), func(t Trial) grid.Load { return t.load(max(s.Channels, 1)) }) {
		codes, err := f.follow(ctx, dictionary(), batch)
		if err != nil {
			return nil, err
		}
		all = append(all, codes...)
	}
	return all, nil
}
