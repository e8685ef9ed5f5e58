package report

import "gonum.org/v1/gonum/floats"

// drownedSpan is a run of bins whose noise would have hidden the cohort's usual event.
type drownedSpan struct {
	From, To float64
	seconds  float64 // of such noise
}

func (l *cohort) drownedSeconds() (sum float64) {
	for _, span := range l.drowned {
		sum += span.seconds
	}
	return sum
}

// findDrowned keeps the loud stretches that lack events. After a rise in gain, the events have grown with the noise.
func (l *cohort) findDrowned(t timeline) {
	const (
		lacking    = 0.9 // of the rate in quiet times
		surprising = 3   // events that were due: by chance, none comes one time in twenty
	)
	var quietEvents, quietSeconds float64
	for i, loud := range l.loud {
		if loud == 0 {
			quietEvents += l.transients[i]
			quietSeconds += l.coded[i]
		}
	}
	rate := ratio(quietEvents, quietSeconds)
	for from := 0; from < timeBins; from++ {
		to := from
		for to < timeBins && l.loud[to] > 0 {
			to++
		}
		if floats.Sum(l.transients[from:to]) < lacking*rate*floats.Sum(l.coded[from:to]) {
			l.drowned = append(l.drowned, drownedSpan{t.edge(from), t.edge(to), floats.Sum(l.loud[from:to])})
		}
		from = to
	}
	if rate*l.drownedSeconds() < surprising {
		l.drowned = nil
	}
}
