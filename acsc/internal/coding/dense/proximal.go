package dense

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/dsp/fourier"
	"gonum.org/v1/gonum/floats"

	"github.com/acscflow/acscflow/acsc/internal/coding/workset"
	"github.com/acscflow/acscflow/internal/buffer"
)

// proximal is the workspace of ISTA and FISTA.
type proximal struct {
	ahead, grad []float64
	atoms       *workset.Atoms // whose gain is known
	gain        float64
}

// descend runs ISTA or FISTA (Beck and Teboulle, 2009) on s.z, with a constant step.
func (s *Solver) descend() (iterations int, converged bool) {
	p, w := &s.problem, &s.proximal
	if w.atoms != p.Atoms {
		w.atoms, w.gain = p.Atoms, spectralGain(p.Atoms)
	}
	lipschitz := w.gain
	if p.Weights != nil {
		lipschitz *= floats.Max(p.Weights)
	}
	if !(lipschitz > 0) {
		clear(s.z)
		return 0, true
	}
	w.ahead, w.grad = append(w.ahead[:0], s.z...), buffer.Resized(w.grad, len(s.z))
	for t := 1.0; iterations < p.MaxRounds && !converged; iterations++ {
		select {
		case <-p.Done:
			return iterations, false
		default:
		}
		momentum := 0.0
		if s.Method == FISTA {
			next := (1 + math.Sqrt(1+4*t*t)) / 2
			momentum, t = (t-1)/next, next
		}
		s.evaluate(w.ahead, w.grad)
		converged = w.step(s.z, 1/lipschitz, momentum)*lipschitz <= s.tolerance
	}
	return iterations, converged
}

// step sets z one projected gradient step from the point ahead, moves that point on, and returns the
// step's largest component.
func (w *proximal) step(z []float64, size, momentum float64) (largest float64) {
	for i, from := range w.ahead {
		to := from - size*w.grad[i]
		if to < 0 {
			to = 0
		}
		if moved := math.Abs(to - from); moved > largest {
			largest = moved
		}
		z[i], w.ahead[i] = to, to+momentum*(to-z[i])
	}
	return largest
}

// spectralGain bounds the largest eigenvalue of DᵀD by the peak of the atoms' summed power spectrum.
func spectralGain(atoms *workset.Atoms) float64 {
	size := 16
	for size < 16*atoms.Len() {
		size *= 2
	}
	fft, padded, power := fourier.NewFFT(size), make([]float64, size), make([]float64, size/2+1)
	for k := range atoms.Count() {
		for row := range slices.Chunk(atoms.Atom(k), atoms.Len()) {
			copy(padded, row)
			for i, c := range fft.Coefficients(nil, padded) {
				power[i] += real(c)*real(c) + imag(c)*imag(c)
			}
		}
	}
	// Between grid points, a trigonometric polynomial of degree L rises by at most this factor.
	return floats.Max(power) / math.Cos(math.Pi*float64(atoms.Len())/float64(size))
}
