package background

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/acscflow/acscflow/internal/buffer"
)

// A trial's rhythm is counted under its period, in binsPerOctave bins from 2 samples up to two atom lengths.
const binsPerOctave = 4

// Rhythm is a peak of the spectrum that many trials have.
type Rhythm struct {
	// Period is in samples, and 0 if there is no rhythm.
	Period float64
	// Share is the peak's share of the power, as a mean over all trials.
	Share float64
	// Crested says that the crests stand out further than the troughs.
	Crested bool
}

// PeriodValues returns the size of what Peak.Counted gives for atoms of a length.
func PeriodValues(length int) int { return int(binsPerOctave*math.Log2(float64(length))) + 3 }

// Counted returns a trial's entry in Estimate.Periods, in dst's memory: its share under its period, and last that share times its skew.
func (p Peak) Counted(dst []float64, length int, threshold float64) []float64 {
	dst = buffer.Zeroed(dst, PeriodValues(length))
	if p.Score >= threshold {
		bin := int(math.Round(binsPerOctave * math.Log2(p.Period/2)))
		dst[min(max(bin, 0), len(dst)-2)], dst[len(dst)-1] = p.Share, p.Share*p.Skew
	}
	return dst
}

// Rhythm returns the one that holds most power within an octave of periods.
func (e *Estimate) Rhythm() (r Rhythm) {
	const leastSkew = 0.1 // a sine's is 0, to within less than this
	values := e.Periods.Values()
	if values == nil {
		return r
	}
	shares := values[:len(values)-1]
	for first := range shares {
		octave := shares[first:min(first+binsPerOctave+1, len(shares))]
		if share := floats.Sum(octave); share > r.Share {
			bin := 0.0
			for i, part := range octave {
				bin += float64(first+i) * part / share
			}
			r.Period, r.Share = 2*math.Exp2(bin/binsPerOctave), share
		}
	}
	r.Crested = values[len(shares)] > leastSkew*floats.Sum(shares)
	return r
}
