package arrays

import (
	"cmp"
	"fmt"
	"math"

	"github.com/acscflow/acscflow/internal/input/recording"
	"github.com/acscflow/acscflow/internal/input/recording/stamps"
	"github.com/acscflow/acscflow/internal/usage"
)

// Timing is what a vector of time stamps says.
type Timing struct {
	Rate   float64
	Origin float64 // the first sample's stamp
	Spans  []recording.Span
}

// ReadTimes places so many samples by a vector of stamps. Without a stated rate, they are taken as seconds.
func ReadTimes(info *recording.Info, times *Node, samples int64, stated float64) (Timing, error) {
	clock, err := follow(times, min(times.Elements(), samples))
	if err != nil {
		return Timing{}, In(times.Key, err)
	}
	name, steady := recording.Quote(times.Key), clock.Settle() && recording.CheckRate(cmp.Or(stated, clock.Rate(1))) == nil
	t := Timing{Rate: stated, Spans: recording.Unbroken(samples)}
	t.Origin, _ = clock.Origin()
	if !steady && stated == 0 {
		return t, usage.Errorf("states no sample rate, and the stamps in %s do not advance steadily enough to give one: pass --rate HZ", name)
	}
	if !steady {
		info.Warnf("the stamps in %s do not advance steadily, so any gaps are unknown", name)
		return t, nil
	}
	if change, changes := clock.Change(); changes && stated == 0 {
		return t, usage.Errorf("has stamps in %s whose rate changes from about %g Hz to %g Hz near sample %d: split it there, or pass --rate HZ to read all of it at one rate",
			name, roughRate(change.Before), roughRate(change.After), change.Sample)
	}
	step, uncertainty := clock.Step()
	unit := 1.0
	if stated == 0 {
		t.Rate = clock.Rate(unit)
	} else {
		unit = math.Pow(1000, math.Round(math.Log10(1/(step*stated))/3))
	}
	const notableDrift = 0.002
	scale := stamps.Scale{Step: 1 / (t.Rate * unit)}
	if math.Abs(step/scale.Step-1) > notableDrift+uncertainty {
		info.Warnf("read at %g Hz, but the stamps in %s show %.6g Hz: check the rate", t.Rate, name, clock.Rate(unit))
		scale.Step = 0
	}
	t.Spans, err = clock.Place(samples, scale)
	if clock.Resets() > 0 {
		info.Warnf("the stamps in %s step backwards: what follows each step is placed after it, as a new stretch", name)
	}
	if stray := clock.Stray(scale, t.Rate); stray > 0 {
		info.Warnf("at %g Hz, event times differ from the stamps in %s by up to %.2g s", t.Rate, name, stray)
	}
	return t, err
}

// roughRate keeps two digits, since the steps on either side of a change are known to a few percent.
func roughRate(step float64) float64 {
	rate, _ := recording.Number(fmt.Sprintf("%.2g", 1/step))
	return rate
}

func follow(times *Node, count int64) (*stamps.Clock, error) {
	track, err := times.Vector()
	if err != nil {
		return nil, err
	}
	clock, block := &stamps.Clock{}, make([]float64, min(count, 1<<15))
	for first := int64(0); first < count; first += int64(len(block)) {
		block = block[:min(count-first, int64(len(block)))]
		if err := track.Read([]int{0}, first, [][]float64{block}); err != nil {
			return nil, err
		}
		for i, stamp := range block {
			clock.Add(first+int64(i), stamp)
		}
	}
	return clock, nil
}
