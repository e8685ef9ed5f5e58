package events

import (
	"cmp"
	"math"
	"slices"

	"github.com/acscflow/acscflow/acsc/internal/background"
	"github.com/acscflow/acscflow/acsc/internal/coding/workset"
	"github.com/acscflow/acscflow/acsc/internal/kernel"
	"github.com/acscflow/acscflow/acsc/internal/shape"
)

// Rhythm is the atoms of one rhythm, in the signal's own domain, since whitening would flatten its peak.
// Goroutines may share it.
type Rhythm struct {
	// Atoms are as given.
	*workset.Atoms
	Period float64

	peaks []int
	gains []float64
	// matched holds each atom with its channels weighted by their noise, so that its product with an
	// occurrence is that occurrence's size.
	matched *workset.Atoms
	// overlapGains holds by how much that product grows when the atom repeats at every cycle.
	overlapGains []float64
	// pattern sums the channels to the rhythm's own course, on which an atom of size 1 has the given height.
	pattern []float64
	height  float64
}

// NewRhythm prepares at least one atom, each with the index of its peak. gains are one over each channel's noise.
// A period of 0 is taken from the first atom.
func NewRhythm(atoms [][]float64, peaks []int, gains []float64, period float64) *Rhythm {
	channels := len(gains)
	r := &Rhythm{Atoms: workset.NewAtoms(atoms, channels), peaks: peaks, gains: gains}
	var matched [][]float64
	for _, atom := range atoms {
		weighted := slices.Clone(atom)
		for i := range weighted {
			weighted[i] *= gains[i/r.Len()] * gains[i/r.Len()]
		}
		filter := make([]float64, len(atom))
		kernel.Axpy(filter, 1/max(kernel.Dot(weighted, atom), 1e-300), weighted)
		matched = append(matched, filter)
	}
	r.matched = workset.NewAtoms(matched, channels)
	r.pattern, r.Period = make([]float64, channels), float64(r.Len())
	if leading := shape.Factors(matched[0], channels, 1); len(leading) > 0 {
		r.pattern, r.Period = leading[0].Pattern, min(background.Period(leading[0].Waveform), r.Period)
	}
	r.Period = cmp.Or(period, r.Period)
	course := make([]float64, r.Len())
	shape.Project(course, atoms[0], r.pattern, 0)
	r.height = math.Abs(course[shape.Peak(course)])
	for k := range atoms {
		overlapGain := 1.0
		for lag := r.Period; lag < float64(r.Len()); lag += r.Period {
			overlapGain += 2 * r.Overlap(nil, k, k, int(lag), 0) / max(r.Overlap(nil, k, k, 0, 0), 1e-300)
		}
		r.overlapGains = append(r.overlapGains, max(overlapGain, 1))
	}
	return r
}

// Taper returns the window that confines an atom to the cycle in its middle. Such windows add up to 1.
// It does not follow the peak, which may be a crest near one end: half a cycle would no longer show the period.
func (r *Rhythm) Taper() []float64 {
	taper := make([]float64, r.Len())
	for l := range taper {
		if turn := float64(l-r.Len()/2) / r.Period; math.Abs(turn) < 1 {
			taper[l] = 0.5 + 0.5*math.Cos(math.Pi*turn)
		}
	}
	return taper
}

// stretched returns the rhythm at a factor times its period.
func (r *Rhythm) stretched(factor float64) *Rhythm {
	var atoms [][]float64
	var peaks []int
	length := max(int(float64(r.Len()-1)*factor)+1, 2)
	for k, peak := range r.peaks {
		// Counting from the peak keeps it on a sample.
		moved := min(int(float64(peak)*factor), length-1)
		atom := make([]float64, 0, r.Channels()*length)
		for row := range slices.Chunk(r.Atom(k), r.Len()) {
			for l := range length {
				at := min(max(float64(peak)+float64(l-moved)/factor, 0), float64(len(row)-1))
				before := min(int(at), len(row)-2)
				atom = append(atom, row[before]+(at-float64(before))*(row[before+1]-row[before]))
			}
		}
		atoms, peaks = append(atoms, atom), append(peaks, moved)
	}
	return NewRhythm(atoms, peaks, r.gains, r.Period*factor)
}
