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
	Events int64
	Levels []byte
}

func (s *survey) addRates(v *atomView, a *atom) {
	group := 1
	for _, group = range []int{1, 2, 3, 4, 6, 8, 12, 16, 24} {
		if a.home.events*int64(group) >= eventsPerBin*timeBins {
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
		floats.Add(total.bins[:], f.bins[:])
	}
	v.Rate = &curve{s.time.start, s.time.width() * float64(group), total.rates(&coded, group)}
	if len(channels) < 2 {
		return
	}

	on := func(c *channel) *firing { return cmp.Or(a.firings[c], &firing{}) }
	shown := leading(channels, func(c *channel) float64 { return float64(on(c).events) })
	for _, c := range shown {
		for _, rate := range on(c).rates(&c.coded, group) {
			if rate > v.HighestRate { // never true of NaN
				v.HighestRate = rate
			}
		}
	}
	for _, c := range shown {
		v.Rows = append(v.Rows, rateRow{c.label, on(c).events, levels(on(c).rates(&c.coded, group), v.HighestRate)})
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
