package survey

import (
	"cmp"
	"math"
	"slices"
)

const (
	// Two rungs find the same events if they agree this well, and much the same at the second level.
	sameEvents, likeEvents = 0.97, 0.85
	// The next shorter rung is taken if it agrees by mostEvents, and has moreEvents times as many.
	mostEvents, moreEvents = 0.93, 1.01
	// The default stays if it has defaultShare of the best merit.
	defaultShare = 0.85
	// Something else recurs at a rung whose rate differs by the factor otherRate, and whose neighbours bear it out.
	otherRate, otherAgreement = 3, 0.7
	// The cycles of a rhythm share one score, which grows with the trial. They count as events of rhythmScore.
	// Cycles tile the signal, and so explain some of its noise too: they get rhythmShare of the merit.
	rhythmScore, rhythmShare = 8, 0.7
)

// merit ranks a rung:
//
//	agreement³ × explained × (rate × score²)^¼
//
// Events that hold when the length is halved or doubled are waveforms, not parts or runs of them. Among such rungs, the
// variance explained says where the atom holds the whole waveform. The last factor is the evidence that a second of signal
// gives. It keeps a rung that explains a few large artifacts, or whole runs of events, from winning.
func (r *Rung) merit() float64 {
	score, share := r.score, 1.0
	if r.rhythmic() {
		score, share = rhythmScore, rhythmShare
	}
	// A rung that alone finds anything is still better than none.
	agreement := max(r.Agreement, 0.1)
	return agreement * agreement * agreement * r.Explained * math.Pow(r.Rate()*score*score, 0.25) * share
}

// rhythmic reports that most of a rung's events are the cycles of a rhythm.
func (r *Rung) rhythmic() bool {
	return slices.ContainsFunc(r.Atoms, func(a Atom) bool { return a.Rhythm && 2*a.Events > r.Events })
}

func (r *Result) choose() {
	r.Chosen = len(r.Rungs) - 1
	ladder := r.Rungs
	if r.Chosen >= 0 && r.Rungs[r.Chosen].Scale == Default {
		ladder = r.Rungs[:r.Chosen]
	}
	for i := range r.Rungs {
		for j := range ladder {
			if octaves := octavesApart(&r.Rungs[i], &ladder[j]); octaves == 1 {
				r.Rungs[i].Agreement += agreement(&r.Rungs[i], &ladder[j]) / 2
			}
		}
		// A rung at an end of the ladder has one neighbour, which then counts for more.
		if i == 0 || i == len(ladder)-1 {
			r.Rungs[i].Agreement *= 1.5
		}
	}
	best := bestOf(ladder, func(*Rung) bool { return true })
	if best < 0 {
		return
	}
	// A transient is timed by its own sharpest part, so it goes before a rhythm with the same events.
	if sharp := bestOf(ladder, func(other *Rung) bool { return !other.rhythmic() && agreement(&ladder[best], other) >= likeEvents }); sharp >= 0 {
		best = sharp
	}
	if len(ladder) == len(r.Rungs) || !keepsDefault(&r.Rungs[r.Chosen], &ladder[best]) {
		r.Chosen = best
		// A long atom explains more, but hides events that come close together.
		if best > 0 && agreement(&ladder[best], &ladder[best-1]) >= mostEvents && ladder[best-1].Rate() > moreEvents*ladder[best].Rate() {
			r.Chosen--
		}
	}
	r.findOthers(ladder)
}

// keepsDefault reports that the best rung is not clearly better than the default.
func keepsDefault(usual, best *Rung) bool {
	same := agreement(usual, best)
	return same >= sameEvents || usual.merit() >= defaultShare*best.merit() && (same >= likeEvents || best.Agreement < otherAgreement)
}

func (r *Result) findOthers(ladder []Rung) {
	for named := []int{r.Chosen}; ; {
		other := bestOf(ladder, func(other *Rung) bool {
			return other.Agreement >= otherAgreement && !slices.ContainsFunc(named, func(i int) bool {
				return octavesApart(&r.Rungs[i], other) < 2 || math.Abs(math.Log(other.Rate()/r.Rungs[i].Rate())) < math.Log(otherRate)
			})
		})
		if other < 0 {
			return
		}
		named, r.Others = append(named, other), append(r.Others, other)
	}
}

// bestOf returns the index of the eligible rung with most merit, or −1 if none has any.
func bestOf(rungs []Rung, eligible func(*Rung) bool) int {
	best, most := -1, 0.0
	for i := range rungs {
		if merit := rungs[i].merit(); merit > most && eligible(&rungs[i]) {
			best, most = i, merit
		}
	}
	return best
}

func octavesApart(a, b *Rung) float64 {
	return math.Round(math.Abs(math.Log2(a.AtomLength.Seconds() / b.AtomLength.Seconds())))
}

// agreement is the F1 of two rungs' events, in the signal that both saw. Each may mark another point of the waveform, so they
// are compared at their commonest lag: within half the shorter atom, and a quarter of the usual interval.
func agreement(a, b *Rung) float64 {
	first, second := within(a.times, b.seen), within(b.times, a.seen)
	if len(first) < 2 || len(second) < 2 {
		return 0
	}
	tolerance := min(min(a.AtomLength, b.AtomLength).Seconds()/2, usualInterval(first)/4, usualInterval(second)/4)
	lag, pairs := commonestLag(first, second, max(a.AtomLength, b.AtomLength).Seconds(), tolerance), 0
	for i, j := 0, 0; i < len(first) && j < len(second); {
		switch apart := second[j] - first[i] - lag; {
		case apart < -tolerance:
			j++
		case apart > tolerance:
			i++
		default:
			pairs, i, j = pairs+1, i+1, j+1
		}
	}
	return 2 * float64(pairs) / float64(len(first)+len(second))
}

func within(times []float64, seen []interval) []float64 {
	return slices.DeleteFunc(slices.Clone(times), func(t float64) bool {
		i, _ := slices.BinarySearchFunc(seen, t, func(part interval, t float64) int { return cmp.Compare(part.stop, t) })
		return i == len(seen) || t < seen[i].start
	})
}

func usualInterval(times []float64) float64 {
	intervals := make([]float64, len(times)-1)
	for i := range intervals {
		intervals[i] = times[i+1] - times[i]
	}
	return median(intervals)
}

// commonestLag returns the middle of the most lags that lie within a width, among those from each first event to its two
// neighbours among the second.
func commonestLag(first, second []float64, reach, width float64) (lag float64) {
	var lags []float64
	for _, t := range first {
		next, _ := slices.BinarySearch(second, t)
		for _, near := range second[max(next-1, 0):min(next+1, len(second))] {
			if math.Abs(near-t) <= reach {
				lags = append(lags, near-t)
			}
		}
	}
	slices.Sort(lags)
	for low, high, most := 0, 0, 0; high < len(lags); high++ {
		for lags[high]-lags[low] > width {
			low++
		}
		if high-low >= most {
			most, lag = high-low+1, lags[(low+high)/2]
		}
	}
	return lag
}
