package workset

import (
	"github.com/acscflow/acscflow/acsc/internal/kernel"
	"github.com/acscflow/acscflow/internal/buffer"
)

// ridge, relative to the diagonal, ties a solution to its starting point just enough to keep dependent
// columns solvable. The step along a dependency is then long, and ends when one of its members drops.
const ridge = 1e-12

// Up to shortRow entries, a plain loop is quicker than a call to a kernel.
const shortRow = 16

// nnls minimises ½ zᵀGz − targetᵀz over z ≥ 0 for one run of overlapping members.
type nnls struct {
	members []member
	gram    []float64
	// factor holds the rows of U in G = UᵀD⁻¹U, laid out like gram less offset. inverse holds D⁻¹.
	factor  []float64
	offset  int
	inverse []float64
	// forward is the right-hand side after elimination; optimum is the minimum over the free members.
	forward, optimum []float64
	free             []bool
	reach            []float64
}

// solve moves the members' values to a minimum over a subset of them, no worse than where they started.
func (q *nnls) solve(members []member, gram []float64) {
	if len(members) == 1 {
		m := &members[0]
		m.value = 0
		if m.target > 0 && gram[m.row] > 0 {
			m.value = m.target / gram[m.row]
		}
		return
	}
	n := len(members)
	q.members, q.gram, q.offset = members, gram, members[0].row
	q.factor = buffer.Resized(q.factor, members[n-1].row+1-q.offset)
	q.inverse, q.forward, q.optimum = buffer.Resized(q.inverse, n), buffer.Resized(q.forward, n), buffer.Resized(q.optimum, n)
	q.free, q.reach = buffer.Resized(q.free, n), buffer.Resized(q.reach, n)
	if !q.leap() {
		q.walk()
	}
	for i := range members {
		members[i].value = q.optimum[i]
	}
}

func (q *nnls) freeAll() {
	for i, m := range q.members {
		q.free[i] = q.gram[m.row] > 0
	}
}

// leap drops many members at a time: each that would reach zero before all those it overlaps.
// That needs few factorisations but may overshoot, so it reports whether the objective fell.
func (q *nnls) leap() bool {
	q.freeAll()
	q.minimise(0)
	if q.measureReach() > 1 {
		return true
	}
	for {
		q.minimise(q.dropLocalFirsts())
		if q.measureReach() > 1 {
			return q.improves()
		}
	}
}

// walk is the inner loop of Lawson and Hanson: it steps towards the minimum until a member reaches zero,
// and drops that one. The objective never rises.
func (q *nnls) walk() {
	q.freeAll()
	for from := 0; ; {
		q.minimise(from)
		step := q.measureReach()
		if step > 1 {
			return
		}
		for i := len(q.members) - 1; i >= 0; i-- {
			m := &q.members[i]
			m.value = max(m.value+step*(q.optimum[i]-m.value), 0)
			if q.reach[i] == step {
				m.value, q.free[i], from = 0, false, i
			}
		}
	}
}

// measureReach finds the share of the way to the optimum at which each member reaches zero, or 2 if it
// never does. It returns the least.
func (q *nnls) measureReach() float64 {
	least := 2.0
	for i, y := range q.optimum {
		q.reach[i] = 2
		if y > 0 || !q.free[i] {
			continue
		}
		q.reach[i] = 0
		if z := q.members[i].value; z > 0 && y <= 0 {
			q.reach[i] = z / (z - y)
		}
		least = min(least, q.reach[i])
	}
	return least
}

// dropLocalFirsts drops the members that reach zero no later than any they overlap, and returns the first.
func (q *nnls) dropLocalFirsts() int {
	first, lo := -1, 0
	for i, reach := range q.reach {
		if reach > 1 {
			continue
		}
		for lo+int(q.members[lo].width) <= i {
			lo++
		}
		earliest := true
		for _, other := range q.reach[lo : i+int(q.members[i].width)] {
			earliest = earliest && reach <= other
		}
		q.free[i] = !earliest
		if earliest && first < 0 {
			first = i
		}
	}
	return first
}

// improves reports whether the optimum is lower than the members' values. It sums the change itself,
// which stays accurate when it is far smaller than the objective.
func (q *nnls) improves() bool {
	change := 0.0
	for i := range q.members {
		m := &q.members[i]
		step, sum := q.optimum[i]-m.value, q.optimum[i]+m.value
		row := q.gram[m.row:][:m.width]
		change += step * (row[0]*sum/2 - m.target)
		for j := 1; j < len(row); j++ {
			y, z := q.optimum[i+j], q.members[i+j].value
			change += row[j] * (step*(y+z) + sum*(y-z)) / 2
		}
	}
	return change < 0
}

// minimise sets optimum. The rows of the factor before from are still valid.
func (q *nnls) minimise(from int) {
	lo := 0
	for i := from; i < len(q.members); i++ {
		for lo+int(q.members[lo].width) <= i {
			lo++
		}
		q.eliminate(i, lo)
	}
	for i := len(q.members) - 1; i >= 0; i-- {
		q.optimum[i] = 0
		if q.free[i] {
			q.optimum[i] = (q.forward[i] - dot(q.row(i)[1:], q.optimum[i+1:])) * q.inverse[i]
		}
	}
}

// eliminate computes row i of the factor from the rows that overlap it, which start at lo.
func (q *nnls) eliminate(i, lo int) {
	if !q.free[i] {
		return
	}
	m, row := &q.members[i], q.row(i)
	copy(row, q.gram[m.row:])
	tie := ridge * row[0]
	forward := m.target + tie*m.value
	for j := lo; j < i; j++ {
		if q.free[j] {
			above := q.row(j)[i-j:]
			share := above[0] * q.inverse[j]
			forward -= share * q.forward[j]
			if len(above) > shortRow {
				kernel.Axpy(row, -share, above)
				continue
			}
			row := row[:len(above)]
			for c, v := range above {
				row[c] -= share * v
			}
		}
	}
	q.forward[i], q.inverse[i] = forward, 1/(max(row[0], 0)+tie)
}

func dot(a, b []float64) (sum float64) {
	if len(a) > shortRow {
		return kernel.Dot(a, b)
	}
	for i, v := range b[:len(a)] {
		sum += a[i] * v
	}
	return sum
}

func (q *nnls) row(i int) []float64 {
	m := &q.members[i]
	return q.factor[m.row-q.offset:][:m.width]
}
