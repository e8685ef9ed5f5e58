package workset

import (
	"math"

	"github.com/acscflow/acscflow/acsc/internal/kernel"
	"github.com/acscflow/acscflow/internal/buffer"
)

// A round admits at most entrantsPerAtom candidates in an atom's length: closer ones mostly explain the same waveform.
const entrantsPerAtom = 4

// candidate is a place whose correlation exceeds λ.
type candidate struct {
	place
	correlation float64
}

// search proposes places for new activations. It correlates again only where the residual changed.
type search struct {
	Correlator
	// stale marks the cells whose correlations are out of date.
	stale []bool
	// best holds the strongest candidate in each run of spacing onsets.
	best    []candidate
	spacing int
	indices []int32
	chosen  []candidate
}

func (s *search) reset(atoms *Atoms, x []float64, size float64) {
	s.Correlator.reset(atoms, x, size)
	s.stale = buffer.Resized(s.stale, s.cells())
	s.touch(0, s.onsets)
	s.spacing = max(atoms.length/entrantsPerAtom, 1)
	s.best = buffer.Resized(s.best, s.onsets/s.spacing+1)
	clear(s.best)
	s.indices = buffer.Resized(s.indices, s.onsets/2+8)
}

// adopt takes over correlations that are up to date.
func (s *search) adopt(known *Correlator) {
	s.gain = known.gain
	copy(s.values, known.values)
	clear(s.stale)
}

// touch marks the onsets from lo to hi as out of date.
func (s *search) touch(lo, hi int) {
	stale := s.stale[max(lo, 0)/cell : (min(hi, s.onsets)+cell-1)/cell]
	for i := range stale {
		stale[i] = true
	}
}

// peaks returns, in order, well-spaced local maxima of the correlation that exceed their λ by slack.
func (s *search) peaks(p *Problem, residual []float64, slack float64) []candidate {
	for lo := 0; lo < len(s.stale); lo++ {
		hi := lo
		for ; hi < len(s.stale) && s.stale[hi]; hi++ {
			s.stale[hi] = false
		}
		if hi > lo {
			s.update(residual, p.Weights, lo*cell, hi*cell)
		}
		lo = hi
	}
	lowest := float32(math.Inf(-1))
	for k := range s.atoms.rows {
		row := s.guarded(k, 0, s.onsets)
		row[0], row[len(row)-1] = lowest, lowest
		n := kernel.Peaks(s.indices, row, float32(p.least(p.leastLambda(k), slack)*s.gain))
		for _, onset := range s.indices[:n] {
			if value := float64(row[onset+1]); value > p.least(p.LambdaAt(k, int(onset)), slack)*s.gain {
				s.offer(candidate{place{onset, int32(k)}, value})
			}
		}
	}
	return s.choose()
}

// exactPeaks is peaks for thresholds too fine for single precision: it asks exact for the correlation
// wherever the last call of peaks came within blur of λ.
func (s *search) exactPeaks(p *Problem, blur, slack float64, exact func(place) float64) []candidate {
	for k := range s.atoms.rows {
		for onset, value := range s.Row(k) {
			lambda := p.LambdaAt(k, onset)
			if value < float32((lambda-blur)*s.gain) {
				continue
			}
			at := place{int32(onset), int32(k)}
			if c := exact(at); c > p.least(lambda, slack) {
				s.offer(candidate{at, c})
			}
		}
	}
	return s.choose()
}

func (s *search) offer(c candidate) {
	if best := &s.best[int(c.onset)/s.spacing]; c.correlation > best.correlation {
		*best = c
	}
}

// choose empties best. Of two candidates closer than spacing it keeps the stronger, since they
// mostly explain the same feature.
func (s *search) choose() []candidate {
	s.chosen = s.chosen[:0]
	for i, c := range s.best {
		if c.correlation == 0 {
			continue
		}
		s.best[i] = candidate{}
		last := len(s.chosen) - 1
		switch {
		case last < 0 || int(c.onset-s.chosen[last].onset) >= s.spacing:
			s.chosen = append(s.chosen, c)
		case c.correlation > s.chosen[last].correlation:
			s.chosen[last] = c
		}
	}
	return s.chosen
}
