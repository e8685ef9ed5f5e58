package stamps

import "slices"

// recently is how many stamps back a repeated one still shows that stamps are coarser than samples.
const recently = 64

// grain follows how coarsely stamps are rounded. That can change within a file:
// with six significant digits, or in single precision, a stamp loses a place whenever it gains one.
type grain struct {
	runs      [3]int64 // samples that shared each of the latest stamps
	coarseFor int      // stamps to come that may be a sample off
	coarsest  float64  // in the stamps' unit
}

// note takes in a stamp that so many samples shared. It returns the excess that rounding may give it.
func (g *grain) note(shared int64, step float64) float64 {
	g.runs = [3]int64{g.runs[1], g.runs[2], shared}
	if shared > 1 {
		g.coarseFor = recently
	}
	if g.coarseFor == 0 {
		return 0
	}
	g.coarseFor--
	sorted := g.runs
	slices.Sort(sorted[:])
	usual := float64(sorted[1]) // one long run is a stall, and a short one was cut off
	g.coarsest = max(g.coarsest, usual*step)
	return (usual + 0.5) * step
}
