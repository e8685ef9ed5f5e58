package report

// steadyRatio is the most by which an interval may differ from the one before and still count as regular.
// Nearly all of a heart's do, and one in eleven of a random train's.
const steadyRatio = 1.2

// train follows the intervals between one atom's events in one cohort.
type train struct {
	intervals        tally
	begun            bool
	last, interval   float64 // seconds
	compared, steady int64
}

func (t *train) add(seconds float64) {
	interval := 0.0
	if t.begun && seconds > t.last { // several fitters may store trials out of order
		interval = seconds - t.last
		t.intervals.add(interval)
	}
	if interval > 0 && t.interval > 0 {
		t.compared++
		if max(interval, t.interval) <= steadyRatio*min(interval, t.interval) {
			t.steady++
		}
	}
	t.begun, t.last, t.interval = true, seconds, interval
}

// regularity is the share of steady intervals, or -1 with too few to tell.
func (t *train) regularity() float64 {
	if t.compared < 2*fewestEvents {
		return -1
	}
	return float64(t.steady) / float64(t.compared)
}

// beats reports whether the train is regular enough to have a pace.
func (t *train) beats() bool { return t.regularity() > 0.5 }

// pace is the rate that the median interval gives. Unlike the mean rate, a few missed events do not change it.
func (t *train) pace() float64 { return ratio(1, t.intervals.quantile(0.5)) }
