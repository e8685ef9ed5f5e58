package report

import (
	"cmp"
	"math"

	"gonum.org/v1/gonum/floats"
)

const eventsPerBin = 40 // fewer make a rate look jittery

// rateRow is an atom's rate on one channel, as levels up to HighestRate.
type rateRow struct {
	Label  string
	Events [2]int64 // all, and clear
	Levels [2][]byte
}

func (s *survey) addRates(v *atomView, a *atom) {
	group := 1
	for _, group = range []int{1, 2, 3, 4, 6, 8} {
		if a.home.events.all*int64(group) >= eventsPerBin*timeBins {
			break
		}
	}
	var total firing
	var coded [timeBins]float64
	var channels []*channel
	for _, c := range s.channels {
		if c.Model == a.Model {
			channels = append(channels, c)
			floats.Add(coded[:], c.coded[:])
		}
	}
	for _, f := range a.firings {
		for i, bin := range f.bins {
			total.bins[i] = counts{total.bins[i].all + bin.all, total.bins[i].clear + bin.clear}
		}
	}
	overall, width := total.rates(&coded, group), s.time.width()*float64(group)
	v.Rate, v.ClearRate = &curve{s.time.start, width, overall[0]}, &curve{s.time.start, width, overall[1]}
	if len(channels) < 2 {
		return
	}

	on := func(c *channel) *firing { return cmp.Or(a.firings[c], &firing{}) }
	var rates [][2]series
	for _, c := range leading(channels, func(c *channel) float64 { return float64(on(c).events.all) }) {
		rates = append(rates, on(c).rates(&c.coded, group))
		v.Rows = append(v.Rows, rateRow{Label: c.label, Events: [2]int64{on(c).events.all, on(c).events.clear}})
	}
	for kind := range v.HighestRate {
		for _, row := range rates {
			for _, rate := range row[kind] {
				if rate > v.HighestRate[kind] { // never true of NaN
					v.HighestRate[kind] = rate
				}
			}
		}
		for i, row := range rates {
			v.Rows[i].Levels[kind] = levels(row[kind], v.HighestRate[kind])
		}
	}
}

// rates returns the events a second, all and clear, in groups of bins. It is NaN where little was coded.
func (f *firing) rates(coded *[timeBins]float64, group int) (rates [2]series) {
	enough := 0.1 * float64(group) * floats.Max(coded[:])
	for from := 0; from < timeBins; from += group {
		var sum counts
		for _, bin := range f.bins[from : from+group] {
			sum = counts{sum.all + bin.all, sum.clear + bin.clear}
		}
		seconds := floats.Sum(coded[from : from+group])
		if seconds <= enough {
			seconds = math.NaN()
		}
		rates[0], rates[1] = append(rates[0], float64(sum.all)/seconds), append(rates[1], float64(sum.clear)/seconds)
	}
	return rates
}
