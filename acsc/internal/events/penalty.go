package events

import (
	"cmp"
	"math"

	"github.com/acscflow/acscflow/acsc/internal/coding/workset"
	"github.com/acscflow/acscflow/acsc/internal/noise"
	"github.com/acscflow/acscflow/internal/buffer"
)

// Penalty returns the λ that follows the noise: just under the bar that an event must pass, with the misfit of the largest
// correlation nearby. No event is smaller, so every event gets an activation, and few others do.
// It lasts until the next call.
func (l *Levels) Penalty(threshold float64, weights []float64) *workset.Profile {
	b, blocks := l.book, len(l.levels[0])
	l.profile = workset.Profile{Step: b.Step, Lambdas: buffer.ResizedRows(l.profile.Lambdas, b.Leads.Count(), blocks)}
	for k, lambdas := range l.profile.Lambdas {
		clear(lambdas)
		for _, p := range l.peaks {
			if misfitShare*p.size < threshold*l.levels[p.atom][p.block] {
				continue
			}
			own := p.block + int(math.Round(float64(b.traits[p.atom].centre-b.traits[k].centre)/float64(b.Step)))
			for i := max(own-Lags/2, 0); i < min(own+Lags/2+1, blocks); i++ {
				misfit := p.size * misfitShare
				if away := i - own; away < -1 || away > 1 || b.place(p.atom, k) == 1 {
					furthest := (away + cmp.Compare(away, 0)) * b.Step
					misfit = b.misfit(p.atom, k, furthest, p.size, threshold*l.levels[k][i])
				}
				lambdas[i] = max(lambdas[i], misfit)
			}
		}
		for i, misfit := range lambdas {
			lambdas[i] = noise.UnderBar(threshold, l.levels[k][i], misfit)
		}
		// Weights shrink a correlation, and must not hide an event that stands out from a burst.
		for i := 0; i < blocks && weights != nil; i++ {
			onset := min(i*b.Step+b.Step/2, b.Onsets(weights)-1)
			lambdas[i] *= math.Sqrt(max(b.Overlap(weights, k, k, 0, onset), LeastSeen))
		}
	}
	return &l.profile
}

// Fixed returns the λ that shrinks every atom by the same amount in the signal's own domain.
func (l *Levels) Fixed(lambda float64) *workset.Profile {
	l.profile = workset.Profile{Step: math.MaxInt, Lambdas: buffer.ResizedRows(l.profile.Lambdas, l.book.Leads.Count(), 1)}
	for k, gain := range l.book.Gains[:l.book.Leads.Count()] {
		l.profile.Lambdas[k][0] = lambda * gain
	}
	return &l.profile
}
