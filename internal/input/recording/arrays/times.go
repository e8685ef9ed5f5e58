package arrays

import (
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
	track, err := times.Vector()
	if err != nil {
		return Timing{}, In(times.Key, err)
	}
	var clock stamps.Clock
	count := min(times.Elements(), samples)
	block := make([]float64, min(count, 1<<15))
	for first := int64(0); first < count; first += int64(len(block)) {
		block = block[:min(count-first, int64(len(block)))]
		if err := track.Read([]int{0}, first, [][]float64{block}); err != nil {
			return Timing{}, In(times.Key, err)
		}
		for i, stamp := range block {
			clock.Add(first+int64(i), stamp)
		}
	}
	steady := clock.Settle()
	t := Timing{Rate: stated, Spans: recording.Unbroken(samples)}
	t.Origin, _ = clock.Origin()
	if !steady && stated == 0 {
		return t, usage.Errorf("states no sample rate, and the stamps in %s do not advance steadily enough to give one: pass --rate HZ", recording.Quote(times.Key))
	}
	if !steady {
		info.Warnf("the stamps in %s do not advance steadily, so any gaps are unknown", recording.Quote(times.Key))
		return t, nil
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
		info.Warnf("read at %g Hz, but the stamps in %s show %.6g Hz: check the rate", t.Rate, recording.Quote(times.Key), clock.Rate(unit))
		scale.Step = 0
	}
	t.Spans, err = clock.Place(samples, scale)
	if clock.Resets() > 0 {
		info.Warnf("the stamps in %s step backwards: what follows each step is placed after it, as a new stretch", recording.Quote(times.Key))
	}
	return t, err
}
