package report

import "gonum.org/v1/gonum/floats"

// drownedSpan is a run of bins whose noise would have hidden the channel's usual event.
type drownedSpan struct {
	From, To float64
	seconds  float64 // of such noise
}

func (c *channel) drownedSeconds() (sum float64) {
	for _, span := range c.drowned {
		sum += span.seconds
	}
	return sum
}

// findDrowned keeps the loud stretches that lack events. After a rise in gain, the events have grown with the noise.
func (c *channel) findDrowned(t timeline) {
	const (
		lacking    = 0.9 // of the rate in quiet times
		surprising = 3   // events that were due: by chance, none comes one time in twenty
	)
	var quietEvents, quietSeconds float64
	for i, loud := range c.loud {
		if loud == 0 {
			quietEvents += c.transients[i]
			quietSeconds += c.coded[i]
		}
	}
	rate := ratio(quietEvents, quietSeconds)
	for from := 0; from < timeBins; from++ {
		to := from
		for to < timeBins && c.loud[to] > 0 {
			to++
		}
		if floats.Sum(c.transients[from:to]) < lacking*rate*floats.Sum(c.coded[from:to]) {
			c.drowned = append(c.drowned, drownedSpan{t.edge(from), t.edge(to), floats.Sum(c.loud[from:to])})
		}
		from = to
	}
	if rate*c.drownedSeconds() < surprising {
		c.drowned = nil
	}
}
