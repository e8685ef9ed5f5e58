package grid

import (
	"math"

	"github.com/acscflow/acscflow/internal/prepare/dsp"
)

// A band of less than an octave hides what tells its events from artifacts. So its trials also say how much energy lies
// around it: from its lower edge over surroundBelow to its upper edge times surroundAbove.
const (
	surroundBelow, surroundAbove = 2.5, 1.9
	// An atom's length holds surroundParts values of that.
	surroundParts = 12
)

func (g *Geometry) planSurround() {
	low, high := g.Band()
	if high == 0 || high >= 2*low {
		return
	}
	wide := g.Filters
	if wide.Highpass, wide.Lowpass = low/surroundBelow, high*surroundAbove; wide.Lowpass >= g.FitRate()/2 {
		wide.Lowpass = 0
	}
	g.surround, _ = dsp.NewPlan(wide, g.sourceRate) // without it, events are judged within the band alone
}

// Needs returns the source samples that a window's samples from start to stop depend on.
func (g *Geometry) Needs(start, stop int64) (from, to int64) {
	from, to = g.Plan.Needs(start, stop)
	if g.surround != nil {
		wideFrom, wideTo := g.surround.Needs(start, stop)
		return min(from, wideFrom), max(to, wideTo)
	}
	return from, to
}

// surroundOf returns the energy of the wider band less the narrow one, in equal parts of a window.
func (g *Geometry) surroundOf(w Window, narrow []float32, raw []float64, rawFirst int64) []float32 {
	if g.surround == nil {
		return nil
	}
	wide := make([]float32, len(narrow))
	g.surround.Apply(wide, w.Start, raw, rawFirst)
	energies := make([]float32, max(min(len(wide)*surroundParts/int(g.AtomLength), len(wide)), 1))
	for part := range energies {
		sum := 0.0
		for i := part * len(wide) / len(energies); i < (part+1)*len(wide)/len(energies); i++ {
			sum += float64(wide[i]-narrow[i]) * float64(wide[i]-narrow[i])
		}
		energies[part] = float32(min(sum, math.MaxFloat32))
	}
	return energies
}
