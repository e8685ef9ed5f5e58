package workset

import (
	"cmp"
	"slices"

	"github.com/acscflow/acscflow/internal/buffer"
)

// place names a column of the convolution: an atom at an onset.
type place struct{ onset, atom int32 }

func (p place) before(q place) bool {
	return p.onset < q.onset || p.onset == q.onset && p.atom < q.atom
}

func sortActivations(z []Activation) []Activation {
	slices.SortStableFunc(z, func(a, b Activation) int {
		return cmp.Or(cmp.Compare(a.Onset, b.Onset), cmp.Compare(a.Atom, b.Atom))
	})
	return z
}

// member is an activation in the working set.
type member struct {
	place
	value float64
	// applied is the value that the residual reflects.
	applied float64
	// target is the weighted product of the column with the signal, less λ.
	target float64
	// origin is the member's index before the last merge, or −1 for an entrant.
	origin int32
	// The member's row of the Gram matrix starts at row, on the diagonal, and has width entries.
	width int32
	row   int
}

// workingSet holds the members in order of time, so that their Gram matrix is banded.
type workingSet struct {
	members, formerMembers []member
	gram, formerGram       []float64
	nnls                   nnls
}

func (w *workingSet) clear() { w.members = w.members[:0] }

// merge drops the members at zero and adds the entrants, which are in order.
func (w *workingSet) merge(entrants []member, atoms *Atoms, weights []float64) {
	w.members, w.formerMembers = w.formerMembers[:0], w.members
	enter := func() {
		entrants[0].origin = -1
		w.members = append(w.members, entrants[0])
		entrants = entrants[1:]
	}
	for i, m := range w.formerMembers {
		if m.value == 0 {
			continue
		}
		for len(entrants) > 0 && entrants[0].before(m.place) {
			enter()
		}
		if len(entrants) > 0 && entrants[0].place == m.place {
			entrants = entrants[1:]
		}
		m.origin = int32(i)
		w.members = append(w.members, m)
	}
	for len(entrants) > 0 {
		enter()
	}
	w.layOut(atoms.length)
	w.fillGram(atoms, weights)
}

// layOut gives each member a row that reaches the last member it overlaps.
func (w *workingSet) layOut(length int) {
	size, end := 0, 0
	for i := range w.members {
		m := &w.members[i]
		for end < len(w.members) && int(w.members[end].onset-m.onset) < length {
			end++
		}
		m.row, m.width = size, int32(end-i)
		size += end - i
	}
	w.gram, w.formerGram = buffer.Resized(w.formerGram, size), w.gram
}

// fillGram looks unweighted entries up. Weighted ones cost a product each, so it keeps those it has.
func (w *workingSet) fillGram(atoms *Atoms, weights []float64) {
	if weights == nil {
		table, count := atoms.overlaps(), atoms.Count()
		for i, m := range w.members {
			row := w.gram[m.row:][:m.width]
			for j, n := range w.members[i:][:len(row)] {
				row[j] = table[(int(m.atom)*count+int(n.atom))*atoms.length+int(n.onset-m.onset)]
			}
		}
		return
	}
	for i, m := range w.members {
		row := w.gram[m.row:][:m.width]
		for j := range row {
			if n := &w.members[i+j]; m.origin >= 0 && n.origin >= 0 {
				row[j] = w.formerGram[w.formerMembers[m.origin].row+int(n.origin-m.origin)]
			} else {
				row[j] = atoms.Overlap(weights, int(m.atom), int(n.atom), int(n.onset-m.onset), int(n.onset))
			}
		}
	}
}

// solve optimises each run of overlapping members that has an entrant; the others are optimal already.
func (w *workingSet) solve() {
	start, entered := 0, false
	for i := range w.members {
		m := &w.members[i]
		entered = entered || m.origin < 0
		if m.width > 1 {
			continue
		}
		if entered {
			w.nnls.solve(w.members[start:i+1], w.gram)
		}
		start, entered = i+1, false
	}
}
