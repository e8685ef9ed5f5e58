package workset

import (
	"slices"
	"sync"

	"github.com/acscflow/acscflow/acsc/internal/kernel"
	"github.com/acscflow/acscflow/acsc/internal/shape"
)

// Activation is one non-zero coefficient: Value times the atom, starting at sample Onset.
type Activation struct {
	Atom, Onset int
	Value       float64
}

// Atoms is a dictionary prepared for coding. It never changes, so goroutines may share it.
// Atoms, signals and weights hold a row for each channel, end to end.
type Atoms struct {
	length, channels int
	rows             [][]float64
	projections      []projection
	maxNorm          float64

	overlapsOnce sync.Once
	overlapTable []float64
}

// projection is a weighted sum of the channels, and the filters that correlate it with some atoms.
type projection struct {
	pattern []float64 // nil for a single channel, which all atoms share
	atom    int       // of the bank's first filter
	adds    bool      // to the atom's earlier factors
	bank    *kernel.Bank
}

// NewAtoms copies d, whose atoms have one length, of at least one sample on each channel.
func NewAtoms(d [][]float64, channels int) *Atoms {
	a := &Atoms{length: 1, channels: channels}
	var taps [][]float32
	for k, atom := range d {
		a.length = len(atom) / channels
		a.rows = append(a.rows, slices.Clone(atom))
		a.maxNorm = max(a.maxNorm, norm(atom, nil))
		if channels == 1 {
			taps = append(taps, narrowed(atom))
			continue
		}
		factors := shape.Factors(atom, channels, channels)
		if len(factors) == 0 {
			factors = []shape.Factor{{Pattern: make([]float64, channels), Waveform: atom[:a.length]}}
		}
		for r, f := range factors {
			a.projections = append(a.projections, projection{f.Pattern, k, r > 0, kernel.NewBank([][]float32{narrowed(f.Waveform)})})
		}
	}
	if len(taps) > 0 {
		a.projections = []projection{{bank: kernel.NewBank(taps)}}
	}
	return a
}

func narrowed(x []float64) []float32 {
	narrow := make([]float32, len(x))
	kernel.Narrow(narrow, 1, x, nil)
	return narrow
}

// Count is the number of atoms, K.
func (a *Atoms) Count() int { return len(a.rows) }

// Len is the number of samples in an atom on one channel, L.
func (a *Atoms) Len() int { return a.length }

// Channels is the number of rows in an atom.
func (a *Atoms) Channels() int { return a.channels }

// Atom returns atom k, which must not be changed.
func (a *Atoms) Atom(k int) []float64 { return a.rows[k] }

// Add adds gain times the signal that z describes to dst.
func (a *Atoms) Add(dst []float64, z []Activation, gain float64) {
	for _, act := range z {
		a.AddOne(dst, act.Atom, act.Onset, gain*act.Value)
	}
}

// AddOne adds value times atom k to dst.
func (a *Atoms) AddOne(dst []float64, k, onset int, value float64) {
	samples := len(dst) / a.channels
	for c := range a.channels {
		kernel.Axpy(dst[c*samples+onset:], value, a.rows[k][c*a.length:][:a.length])
	}
}

// Product is the weighted product of x with atom k at an onset. A nil w stands for ones.
func (a *Atoms) Product(x, w []float64, k, onset int) float64 {
	samples, sum := len(x)/a.channels, 0.0
	for c := range a.channels {
		row, at := a.rows[k][c*a.length:][:a.length], c*samples+onset
		if w == nil {
			sum += kernel.Dot(row, x[at:])
		} else {
			sum += kernel.Dot3(row, x[at:], w[at:])
		}
	}
	return sum
}

// Overlap is the weighted product of atom j with atom k, which starts lag samples later, at onset.
func (a *Atoms) Overlap(w []float64, j, k, lag, onset int) float64 {
	samples, sum := len(w)/a.channels, 0.0
	for c := range a.channels {
		early, late := a.rows[j][c*a.length:][lag:a.length], a.rows[k][c*a.length:]
		if w == nil {
			sum += kernel.Dot(early, late)
		} else {
			sum += kernel.Dot3(early, late, w[c*samples+onset:])
		}
	}
	return sum
}

// Onsets is the number of places at which an atom fits in a signal.
func (a *Atoms) Onsets(signal []float64) int { return max(len(signal)/a.channels-a.length+1, 0) }

// overlaps returns the unweighted Gram entries: at (j·K+k)·L+lag, the product of atom j with atom k
// started lag samples later. It is built on first use, since weighted problems do not need it.
func (a *Atoms) overlaps() []float64 {
	a.overlapsOnce.Do(func() {
		count, length := a.Count(), a.length
		a.overlapTable = make([]float64, count*count*length)
		padded, part := make([]float64, 2*length-1), make([]float64, length)
		for c := range a.channels {
			for j, early := range a.rows {
				copy(padded, shape.Row(early, a.channels, c))
				for k, late := range a.rows {
					kernel.Correlate64(part, padded, shape.Row(late, a.channels, c))
					kernel.Axpy(a.overlapTable[(j*count+k)*length:], 1, part)
				}
			}
		}
	})
	return a.overlapTable
}
