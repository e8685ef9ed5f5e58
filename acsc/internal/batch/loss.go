package batch

import (
	"math"

	"github.com/acscflow/acscflow/acsc/stable"
	"github.com/acscflow/acscflow/internal/buffer"
)

const (
	// The loss is tabulated where the squared residual is a float64 whose mantissa has lossBits bits,
	// from 2^−lossOctaves to 2^lossOctaves, so that a look-up needs no logarithm.
	lossBits    = 6
	lossOctaves = 64
	lossShift   = 52 - lossBits
	lossFirst   = (1023 - lossOctaves) << lossBits
)

// stableLoss is ρ(u) = −log(p(u)/p(0)) / ω(0): the loss that reweighting descends. It starts as u²/2 and
// ends as a logarithm. The density has no closed form, so ρ is the integral of u times the relative weight.
type stableLoss struct {
	// At each knot: ρ, and its first two Taylor coefficients in u².
	knots []struct{ value, slope, bend float64 }
}

func lossKnot(i int) float64 { return math.Float64frombits(uint64(i+lossFirst) << lossShift) }

func newStableLoss(table *stable.Table) *stableLoss {
	l := new(stableLoss)
	l.knots = buffer.Resized(l.knots, 2*lossOctaves<<lossBits)
	value := lossKnot(0) * table.Relative(0) / 2
	for i := range l.knots {
		from, width := lossKnot(i), lossKnot(i+1)-lossKnot(i)
		first, middle, last := table.Relative(from)/2, table.Relative(from+width/2)/2, table.Relative(from+width)/2
		mean := (first + 4*middle + last) / 6
		l.knots[i].value, l.knots[i].slope, l.knots[i].bend = value, first, (mean-first)/width
		value += mean * width
	}
	return l
}

// sum returns σ² Σ ρ(r/σ), which tends to ½ Σ r² as α tends to 2.
func (l *stableLoss) sum(residual []float64, sigma float64) float64 {
	total, precision, top := 0.0, 1/(sigma*sigma), lossKnot(len(l.knots)-1)
	for _, r := range residual {
		squared := min(r*r*precision, top)
		i := int(math.Float64bits(squared)>>lossShift) - lossFirst
		if i < 0 {
			total += squared * l.knots[0].slope
			continue
		}
		knot, step := &l.knots[i], squared-lossKnot(i)
		total += knot.value + step*(knot.slope+step*knot.bend)
	}
	return total * sigma * sigma
}
