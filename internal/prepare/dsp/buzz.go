package dsp

// Lengths in cycles of the mains.
const (
	buzzBlock       = 20 // shares one template
	causalBuzzBlock = 5  // shorter, since its template is carried forward from the past
	causalBuzzSpan  = 30
	shortestBuzz    = 4 // with less signal, a template would be the signal itself
)

// buzz removes the harmonics that fixed notches would miss: mains that is 0.03 Hz off is 3 Hz off at its 100th harmonic.
// From each block, on a fixed grid, it subtracts the template of the span around it.
type buzz struct {
	fixed         filter // the lower harmonics' notches, which share this filter's reach; nil if causal
	averager      *cycleAverager
	block         int // samples
	before, after int // the span runs from before a block's start to after it, in samples
}

// newBuzz takes the mains in cycles a sample, and the highest harmonic to remove.
func newBuzz(nominal float64, highest int, fixed filter) *buzz {
	reach, _ := fixed.reach()
	block := int(buzzBlock / nominal)
	return &buzz{fixed, newCycleAverager(nominal, fixedNotches+1, highest, 2*reach-block), block, reach - block, reach}
}

// newCausalBuzz comes after the recursive notches, and so also removes what those have missed.
func newCausalBuzz(nominal float64, highest int) *buzz {
	span := int(causalBuzzSpan / nominal)
	return &buzz{averager: newCycleAverager(nominal, 1, highest, span), block: int(causalBuzzBlock / nominal), before: span}
}

func (b *buzz) reach() (past, future int) { return b.before + b.block, b.after }

func (b *buzz) apply(dst, src []float64, at place) {
	past, future := b.reach()
	if b.fixed == nil {
		copy(dst, src[past:])
	} else {
		b.fixed.apply(dst, src, at)
	}
	runStart, runStop := int(max(at.runStart-at.first, 0)), int(min(at.runStop-at.first, int64(len(src))))
	start := int(floorDiv(at.first+int64(past), int64(b.block))*int64(b.block) - at.first)
	for ; start < len(src)-future; start += b.block {
		from, to := max(start-b.before, runStart), min(start+b.after, runStop)
		if b.fixed == nil && from == runStart {
			to = min(from+b.before, runStop) // a run's first cycles have no past, so they borrow what follows
		}
		if float64(to-from)*b.averager.nominal < shortestBuzz {
			continue
		}
		t := b.averager.learn(src[from:to])
		for i := max(start, past); i < min(start+b.block, len(src)-future); i++ {
			dst[i-past] -= t.at(i - from)
		}
		b.averager.release(t)
	}
}
