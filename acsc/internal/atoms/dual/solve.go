package dual

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/acscflow/acscflow/acsc/internal/coding/lbfgsb"
)

const (
	// anchor, relative to an atom's curvature, pulls it towards its start. It keeps H definite where
	// the data say nothing, as under a weight of zero.
	anchor = 1e-9
	// settled is the movement of an atom below which sweeping stops.
	settled = 1e-7
	// nearSphere is how far from unit norm a converged search can leave a constrained atom.
	nearSphere = 1e-6
)

// Jointly minimises over all atoms at once, in place. Unused atoms stay as they are.
func (q *Quadratic) Jointly(atoms [][]float64, done <-chan struct{}) {
	if used := q.used(); len(used) > 0 {
		q.newBlock(atoms, used).minimize(done)
	}
}

// InTurn minimises over one atom at a time, in place, for at most the given number of sweeps. Unused
// atoms stay as they are.
func (q *Quadratic) InTurn(atoms [][]float64, sweeps int, done <-chan struct{}) {
	used := q.used()
	for moved := math.Inf(1); sweeps > 0 && moved > settled; sweeps-- {
		moved = 0
		for _, k := range used {
			before := slices.Clone(atoms[k])
			q.newBlock(atoms, []int{k}).minimize(done)
			moved = max(moved, floats.Distance(before, atoms[k], 2))
		}
	}
}

func (q *Quadratic) used() (atoms []int) {
	for k := range q.count {
		if q.curvature(k) > 0 {
			atoms = append(atoms, k)
		}
	}
	return atoms
}

// block is the problem for some of the atoms, with the others held.
type block struct {
	atoms     [][]float64
	system    system
	rhs, d    []float64
	curvature []float64
	// The dual's variables are the multipliers β over unit, and its value is over scale, so that its
	// Hessian is near the identity whatever the data's unit and however unequal the atoms' use.
	unit, start []float64
	scale       float64
}

func (q *Quadratic) newBlock(atoms [][]float64, members []int) *block {
	p := &block{system: q.newSystem(members), d: make([]float64, len(members)*q.length)}
	for _, j := range members {
		p.scale = max(p.scale, q.curvature(j))
	}
	for _, j := range members {
		rhs, descent := slices.Clone(q.b[j*q.length:][:q.length]), make([]float64, q.length)
		for k, atom := range atoms {
			if slices.Contains(members, k) {
				q.subtractBlock(descent, j, k, atom)
			} else {
				q.subtractBlock(rhs, j, k, atom)
			}
		}
		floats.Add(descent, rhs)
		curvature := q.curvature(j)
		unit := math.Sqrt(curvature) * math.Sqrt(p.scale)
		floats.AddScaled(rhs, anchor*curvature, atoms[j])
		p.atoms, p.rhs, p.curvature = append(p.atoms, atoms[j]), append(p.rhs, rhs...), append(p.curvature, curvature)
		// At the optimum the gradient is −β d, so its length is a warm start for β.
		p.unit, p.start = append(p.unit, unit), append(p.start, floats.Norm(descent, 2)/unit)
	}
	return p
}

// minimize leaves the atoms as they were if it is cancelled or the system cannot be solved.
func (p *block) minimize(done <-chan struct{}) {
	u := p.start
	problem := lbfgsb.Problem{Func: p.dual, Lower: make([]float64, len(u)), Curvature: 1}
	found := new(lbfgsb.Solver).Minimize(problem, u, lbfgsb.Settings{Tolerance: 1e-9, MaxIterations: 200, Done: done})
	if found.Status == lbfgsb.Cancelled || math.IsNaN(p.dual(u, make([]float64, len(u)))) {
		return
	}
	for i, atom := range p.atoms {
		d := p.d[i*len(atom):][:len(atom)]
		// A positive multiplier means a norm of exactly 1. Rounding stops the search just short of it, at a first-order cost.
		norm := floats.Norm(d, 2)
		if onSphere := u[i] > 0 && norm > 1-nearSphere; !onSphere {
			norm = max(norm, 1)
		}
		floats.ScaleTo(atom, 1/norm, d)
	}
}

// dual returns the negated dual function, ½ bᵀd + ½ Σ β, and leaves d = (H + diag β)⁻¹ b.
func (p *block) dual(u, grad []float64) float64 {
	shifts, sum := make([]float64, len(u)), 0.0
	for i := range u {
		shifts[i] = u[i]*p.unit[i] + anchor*p.curvature[i]
		sum += shifts[i]
	}
	if !p.system.solve(p.d, shifts, p.rhs) {
		return math.NaN()
	}
	for i, atom := range p.atoms {
		d := p.d[i*len(atom):][:len(atom)]
		grad[i] = (1 - floats.Dot(d, d)) / 2 * p.unit[i] / p.scale
	}
	return (floats.Dot(p.rhs, p.d) + sum) / 2 / p.scale
}
