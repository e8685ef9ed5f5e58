package report

import (
	"cmp"
	"math"

	"gonum.org/v1/gonum/floats"
)

const eventsPerBin = 40 // fewer make a rate look jittery

// rateRow is an atom's rate in one cohort, as levels up to HighestRate.
type rateRow struct {
	Label  string
	Events int64
	Levels []byte
}

func (s *findings) addRates(v *atomView, a *atom) {
	group, groups := 1, []int{1, 2, 3, 4, 6, 8}
	if a.home.beats() { // one beat more in a short bin would look like a change of pace
		groups = append(groups, 16, 24, 48)
	}
	for _, group = range groups {
		if a.home.events*int64(group) >= eventsPerBin*timeBins {
			break
		}
	}
	var total firing
	var coded [timeBins]float64
	var cohorts []*cohort
	for _, l := range s.cohorts {
		if l.members[0].Model == a.Model {
			cohorts = append(cohorts, l)
			floats.Add(coded[:], l.coded[:])
		}
	}
	for _, f := range a.firings {
		floats.Add(total.bins[:], f.bins[:])
	}
	v.Rate = &curve{s.time.start, s.time.width() * float64(group), total.rates(&coded, group)}
	if len(cohorts) < 2 {
		return
	}

	on := func(l *cohort) *firing { return cmp.Or(a.firings[l], &firing{}) }
	shown := leading(cohorts, func(l *cohort) float64 { return float64(on(l).events) })
	for _, l := range shown {
		for _, rate := range on(l).rates(&l.coded, group) {
			if rate > v.HighestRate { // never true of NaN
				v.HighestRate = rate
			}
		}
	}
	for _, l := range shown {
		v.Rows = append(v.Rows, rateRow{l.label, on(l).events, levels(on(l).rates(&l.coded, group), v.HighestRate)})
	}
}

// rates returns the events a second in groups of bins. It is NaN where little was coded.
func (f *firing) rates(coded *[timeBins]float64, group int) (rates series) {
	enough := 0.1 * float64(group) * floats.Max(coded[:])
	for from := 0; from < timeBins; from += group {
		seconds := floats.Sum(coded[from : from+group])
		if seconds <= enough {
			seconds = math.NaN()
		}
		rates = append(rates, floats.Sum(f.bins[from:from+group])/seconds)
	}
	return rates
}
