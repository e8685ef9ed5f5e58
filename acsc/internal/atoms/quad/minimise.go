package quad

import (
	"math"
	"slices"

	"github.com/acscflow/acscflow/acsc/internal/atoms/dual"
	"github.com/acscflow/acscflow/acsc/internal/kernel"
	"github.com/acscflow/acscflow/acsc/internal/shape"
)

// An update starts from atoms that are nearly right, and the next one goes on from it. So it needs no more Steps than
// these, nor a finer Tolerance.
const (
	Steps     = 30
	Tolerance = 1e-4
)

// Minimise returns the atoms, of norm at most 1, that minimise the quadratic. It runs accelerated projected
// gradient from d₀, for at most the given number of steps or until one moves less than tolerance.
func (q *Quadratic) Minimise(steps int, tolerance float64) [][]float64 {
	size := len(q.Atoms)
	d, ahead, next := slices.Clone(q.Atoms), slices.Clone(q.Atoms), make([]float64, size)
	offset, curvature, scratch := make([]float64, size), make([]float64, size), make([]float64, q.Length)
	rates := q.rates()
	momentum := 1.0
	for range steps {
		copy(offset, ahead)
		kernel.Axpy(offset, -1, q.Atoms)
		q.multiply(curvature, offset, scratch)
		copy(next, ahead)
		for k, rate := range rates {
			atom := q.row(next, k)
			kernel.Axpy(atom, rate, q.row(q.Descent, k))
			kernel.Axpy(atom, -rate, q.row(curvature, k))
			if shape.Norm(atom) > 1 {
				shape.Normalise(atom)
			}
		}
		moved, uphill := 0.0, 0.0
		for i, v := range next {
			moved += (v - ahead[i]) * (v - ahead[i])
			uphill += (ahead[i] - v) * (v - d[i])
		}
		if uphill > 0 {
			momentum = 1
		}
		following := (1 + math.Sqrt(1+4*momentum*momentum)) / 2
		for i, v := range next {
			ahead[i] = v + (momentum-1)/following*(v-d[i])
		}
		d, next, momentum = next, d, following
		if moved <= tolerance*tolerance {
			break
		}
	}
	return q.rows(d)
}

// rates returns a safe step for each atom: Gershgorin's bound on H, with the atoms scaled to one mass,
// so that a rare atom moves as fast as a common one.
func (q *Quadratic) rates() []float64 {
	rates := make([]float64, q.Count)
	for j := range rates {
		bound := 0.0
		for k := range q.Count {
			if q.Mass(k) <= 0 {
				continue
			}
			sum := 0.0
			for _, v := range q.Block(j, k) {
				sum += math.Abs(v)
			}
			bound += sum * math.Sqrt(q.Mass(j)/q.Mass(k))
		}
		if bound > 1e-200 {
			rates[j] = 1 / bound
		}
	}
	return rates
}

// Dual returns the quadratic for the solvers of package dual, with a copy of d₀ for them to start from.
func (q *Quadratic) Dual() (*dual.Quadratic, [][]float64) {
	b := make([]float64, len(q.Atoms))
	q.multiply(b, q.Atoms, make([]float64, q.Length))
	kernel.Axpy(b, 1, q.Descent)
	return dual.Toeplitz(q.Count, q.Length, q.Diagonals, b), q.rows(slices.Clone(q.Atoms))
}

// MoveTo writes the same quadratic around other atoms.
func (q *Quadratic) MoveTo(atoms [][]float64) {
	moved, change := slices.Concat(atoms...), make([]float64, len(q.Atoms))
	kernel.Axpy(moved, -1, q.Atoms)
	q.multiply(change, moved, make([]float64, q.Length))
	kernel.Axpy(q.Descent, -1, change)
	for k, atom := range atoms {
		copy(q.Atom(k), atom)
	}
}
