package workset

import (
	"math"

	"github.com/acscflow/acscflow/acsc/internal/kernel"
	"github.com/acscflow/acscflow/acsc/internal/shape"
	"github.com/acscflow/acscflow/internal/buffer"
)

// cell is the number of onsets that are correlated, or skipped, together.
const cell = kernel.Tile

// Correlator correlates a weighted signal with every atom in single precision. The zero value is ready.
type Correlator struct {
	atoms  *Atoms
	onsets int
	// gain is a power of two that brings the signal, whatever its unit, into the range of a float32.
	gain   float64
	signal []float32
	// values has a row for each atom: a guard, one value an onset, and padding to whole cells and a guard.
	values  []float32
	stride  int
	scratch kernel.Scratch
	// For several channels: their weighted samples, a projection of those, and one factor's correlations.
	weighted, projected []float64
	part                []float32
}

// reset prepares for signals as long as x, whose norm is about size.
func (c *Correlator) reset(atoms *Atoms, x []float64, size float64) {
	_, exponent := math.Frexp(size)
	c.atoms, c.onsets, c.gain = atoms, atoms.Onsets(x), math.Ldexp(1, -exponent)
	padded := c.cells() * cell
	c.signal = buffer.Resized(c.signal, padded+atoms.length)
	clear(c.signal[min(len(x)/atoms.channels, len(c.signal)):])
	c.stride = padded + 16
	c.values = buffer.Resized(c.values, atoms.Count()*c.stride)
}

func (c *Correlator) cells() int { return (c.onsets + cell - 1) / cell }

// guarded returns atom k's correlations at onsets lo−1 to hi, both included.
func (c *Correlator) guarded(k, lo, hi int) []float32 {
	return c.values[k*c.stride+7+lo:][:hi-lo+2]
}

// Row returns atom k's correlation at each onset, in units of Unit. It lasts until the next Correlate.
func (c *Correlator) Row(k int) []float32 { return c.values[k*c.stride+8:][:c.onsets] }

// Unit is the factor that turns the values of a Row into correlations.
func (c *Correlator) Unit() float64 { return 1 / c.gain }

// update recomputes the onsets from lo to hi, which are multiples of cell.
func (c *Correlator) update(x, w []float64, lo, hi int) {
	end := min(hi+c.atoms.length-1, len(x)/c.atoms.channels)
	if c.atoms.channels > 1 {
		c.updateChannels(x, w, lo, hi, end)
		return
	}
	if w != nil {
		w = w[lo:end]
	}
	kernel.Narrow(c.signal[lo:end], c.gain, x[lo:end], w)
	c.atoms.projections[0].bank.Correlate(c.values[8+lo:], c.stride, hi-lo, c.signal[lo:], &c.scratch)
}

// updateChannels costs one convolution for each factor of an atom, whatever the number of channels.
func (c *Correlator) updateChannels(x, w []float64, lo, hi, end int) {
	if w != nil {
		c.weighted = buffer.Resized(c.weighted, len(x))
		for row := 0; row < len(x); row += len(x) / c.atoms.channels {
			kernel.Mul(c.weighted[row+lo:row+end], x[row+lo:], w[row+lo:])
		}
		x = c.weighted
	}
	c.projected = buffer.Resized(c.projected, end-lo)
	c.part = buffer.Resized(c.part, hi-lo)
	for _, p := range c.atoms.projections {
		shape.Project(c.projected, x, p.pattern, lo)
		kernel.Narrow(c.signal[lo:end], c.gain, c.projected, nil)
		p.bank.Correlate(c.part, 0, hi-lo, c.signal[lo:], &c.scratch)
		row := c.values[p.atom*c.stride+8+lo:][:hi-lo]
		if !p.adds {
			clear(row)
		}
		for i, v := range c.part {
			row[i] += v
		}
	}
}

// Correlate finds Σ d[k][l]·w[t+l]·x[t+l] for every atom k and onset t. A nil w stands for ones.
func (c *Correlator) Correlate(atoms *Atoms, x, w []float64) {
	c.reset(atoms, x, norm(x, w))
	if c.onsets > 0 && atoms.Count() > 0 {
		c.update(x, w, 0, c.cells()*cell)
	}
}

// MaxCorrelation correlates x, and returns the least λ ≥ 0 at which it has no activation.
func (c *Correlator) MaxCorrelation(atoms *Atoms, x, weights []float64) float64 {
	c.Correlate(atoms, x, weights)
	var largest float32
	for k := range atoms.rows {
		largest = kernel.Max(c.Row(k), largest)
	}
	return float64(largest) * c.Unit()
}
