package trigger

import (
	"math"
	"slices"
)

// The rules that are tried. The first of each list is preferred.
var (
	deviationFactors = [...]float64{1, 0.7, 0.4, 0}
	holdOffs         = [...]float64{0.35, 0.15, 0.7} // spans
	// shares rise by a fifth each, from 0.1 to 1.3.
	shares = func() (shares []float64) {
		for share := 0.1; share < 1.4; share *= 1.2 {
			shares = append(shares, share)
		}
		return shares
	}()
	levels = [...]float64{0.6, 0.7, 0.85, 1, 1.25, 1.5, 2}
)

// What a departure from the usual rule must gain in F1, since a few minutes of signal do not show all that will come.
const (
	usualShare    = 0.4
	shareCost     = 0.005 // for a factor of e
	stageCost     = 0.01
	deviationCost = 0.01 // and two events
	holdOffCost   = 0.005
)

// Trade is how a design fires at one level on the signal of its calibration.
type Trade struct {
	Level                float64
	Found, Missed, Extra int
	Delay                int // the median, in samples after the events' peaks
}

func (t Trade) f1() float64 { return 2 * float64(t.Found) / float64(2*t.Found+t.Missed+t.Extra) }

// point is a sample that may fire.
type point struct {
	sample  int32
	height  float32
	settled bool
}

// choose sets the rule. One pass over the signal gives, for each first stage and noise floor, the largest share that fires at each sample.
func (c *calibration) choose(deviations float64) {
	var traces [len(stages)][len(deviationFactors)][]point
	t := NewDetector(&c.Design, 1, 0)
	t.scan(0, c.signal, func(sample int64) {
		var heights [len(stages)][len(deviationFactors)]float64
		for k, v := range t.values {
			template := &c.Templates[k]
			if v < shares[0]*template.Size || !t.eligible(k, 0) {
				continue
			}
			for f, factor := range deviationFactors {
				for stage := template.Stage; stage >= 0 && v >= factor*deviations*t.noise(k); stage-- {
					heights[stage][f] = max(heights[stage][f], v/template.Size)
				}
			}
		}
		for stage := range heights {
			for f, height := range heights[stage] {
				if height > 0 {
					traces[stage][f] = append(traces[stage][f], point{int32(sample), float32(height), t.settled()})
				}
			}
		}
	})
	best, agreement := math.Inf(-1), make([]float64, len(shares))
	for stage := range traces {
		for f, trace := range traces[stage] {
			for h, spans := range holdOffs {
				holdOff := max(int(spans*float64(c.Span)), c.Stride)
				for i, share := range shares {
					agreement[i] = c.try(trace, share, holdOff).f1()
				}
				for i, share := range shares {
					// With its neighbours, a share keeps away from a cliff.
					merit := (agreement[max(i-1, 0)] + 2*agreement[i] + agreement[min(i+1, len(shares)-1)]) / 4
					merit -= shareCost*math.Abs(math.Log(share/usualShare)) + stageCost*float64(stage) +
						(deviationCost+1/float64(len(c.targets)))*float64(f) + holdOffCost*float64(min(h, 1))
					if merit > best {
						best, c.Rule = merit, Rule{stage, deviationFactors[f] * deviations, share, holdOff}
					}
				}
			}
		}
	}
}

// trade runs the chosen rule.
func (c *calibration) trade() (trades []Trade) {
	var trace []point
	t := NewDetector(&c.Design, 1, 0)
	t.scan(0, c.signal, func(sample int64) {
		if score, _ := t.score(c.Rule); score >= levels[0] {
			trace = append(trace, point{int32(sample), float32(score), t.settled()})
		}
	})
	for _, level := range levels {
		trades = append(trades, c.try(trace, level, c.HoldOff))
	}
	return trades
}

// try fires where a trace reaches a level, and matches the firings one to one with the targets.
func (c *calibration) try(trace []point, level float64, holdOff int) Trade {
	t, g, targets := Trade{Level: level}, newGate(holdOff, 0), c.targets
	var delays []int
	for _, p := range trace {
		if float64(p.height) < level || !g.begins(int64(p.sample)) || !p.settled {
			continue
		}
		for len(targets) > 0 && targets[0].to < int(p.sample) {
			targets = targets[1:]
		}
		if len(targets) == 0 || int(p.sample) < targets[0].from {
			t.Extra++
			continue
		}
		delays, targets = append(delays, int(p.sample)-targets[0].peak), targets[1:]
	}
	t.Found, t.Missed = len(delays), len(c.targets)-len(delays)
	if slices.Sort(delays); len(delays) > 0 {
		t.Delay = delays[len(delays)/2]
	}
	return t
}
