package stable

import (
	"math"
	"sync"

	"github.com/acscflow/acscflow/acsc/internal/kernel"
)

// The table is a cubic spline in u².
const (
	maxOctaves   = 200  // u² is tabulated within 2^±200 at most
	nearGaussian = 1e-9 // closer to α = 2, rounding hides the tail
	cachedTables = 32
)

// Table gives the exact weights for one α, to about six digits. It is safe for concurrent use.
type Table struct {
	peak     float64       // ω(0)
	relative kernel.Spline // ω / ω(0)
}

var cache = struct {
	sync.Mutex
	tables map[float64]*Table
}{tables: map[float64]*Table{}}

// NewTable returns the weights for an α in (0, 2]. The first call for an α takes some milliseconds;
// later ones share its table.
func NewTable(alpha float64) (*Table, error) {
	if err := checkAlpha(alpha); err != nil {
		return nil, err
	}
	cache.Lock()
	defer cache.Unlock()
	if cache.tables[alpha] == nil {
		if len(cache.tables) >= cachedTables {
			clear(cache.tables)
		}
		cache.tables[alpha] = tabulate(alpha)
	}
	return cache.tables[alpha], nil
}

// Omega returns ω(u). Below α = 0.1, where ω(0) passes 1e47, |u| counts as at least 1e-30.
func (t *Table) Omega(u float64) float64 { return t.peak * t.Relative(u*u) }

// Relative returns ω(u) / ω(0), which lies in [0, 1], from the square of u.
func (t *Table) Relative(uSquared float64) float64 { return t.relative.At(uSquared) }

// RelativeAll replaces each u² with its Relative, several times faster than calls for one value.
func (t *Table) RelativeAll(values []float64) { t.relative.Apply(values) }

func tabulate(alpha float64) *Table {
	if alpha > 2-nearGaussian {
		// Every number lies below this spline's one segment, or on it.
		infinity := int(math.Float64bits(math.Inf(1)) >> kernel.SegmentShift)
		return &Table{peak: 1, relative: kernel.Spline{Segments: [][4]float64{{1}}, First: infinity}}
	}
	alpha = max(alpha, 1e-100) // the table no longer depends on α here, and 1/α must stay finite
	rho := alpha / 2
	// ω leaves ω(0) at a rate below E[v^−5/2] / E[v^−3/2], and nears its tail as u^−α.
	rate := (logMoment(rho, 2.5) - logMoment(rho, 1.5)) / math.Ln2
	low, high := -int(min(24+rate, maxOctaves)), int(min(48/alpha, maxOctaves))
	number := func(octave int) int { return int(math.Float64bits(math.Ldexp(1, octave)) >> kernel.SegmentShift) }
	edge := func(segment int) float64 { return math.Float64frombits(uint64(segment) << kernel.SegmentShift) }

	above, below := newMixture(rho, 1.5), newMixture(rho, 0.5)
	omega := func(uSquared float64) float64 { return math.Exp(above.log(uSquared/2) - below.log(uSquared/2)) }

	s := kernel.Spline{First: number(low), Segments: make([][4]float64, number(high)-number(low))}
	peak := omega(edge(s.First))
	left := 1.0
	for i := range s.Segments {
		start, end := edge(s.First+i), edge(s.First+i+1)
		y := [4]float64{left}
		for j := 1; j < len(y); j++ {
			y[j] = min(omega(start+(end-start)*float64(j)/3)/peak, y[j-1])
		}
		s.Segments[i], left = cubicThrough(y), y[3]
	}
	s.Tail = left * math.Ldexp(1, high)
	return &Table{peak: peak, relative: s}
}

// cubicThrough returns the coefficients of the cubic that takes the values y at 0, ⅓, ⅔ and 1.
func cubicThrough(y [4]float64) [4]float64 {
	a, b, c := y[1]-y[0], y[2]-y[0], y[3]-y[0]
	return [4]float64{y[0], 9*a - 4.5*b + c, -22.5*a + 18*b - 4.5*c, 13.5*(a-b) + 4.5*c}
}
