package source

import (
	"math"
	"math/rand/v2"
	"testing"
)

const paceRate = 1000

// arrivals plays a source to a pacer. Its times are seconds.
type arrivals struct {
	pacer
	rng          *rand.Rand
	sent         int64
	now, firstAt float64
}

func (a *arrivals) block(samples int64, at float64) {
	if a.sent == 0 {
		a.firstAt = at
	}
	for tick := a.heardAt; a.sent > 0 && tick < at-a.firstAt; tick += 0.1 {
		a.wait(tick)
	}
	a.arrive(a.sent, a.sent+samples, max(at-a.firstAt, a.heardAt))
	a.sent += samples
}

// stream sends blocks at a speed, each up to 30 ms after its last sample.
func (a *arrivals) stream(seconds, block, speed float64) {
	for range int(math.Round(seconds / block)) {
		a.now += block / speed
		a.block(int64(block*paceRate), a.now+0.03*a.rng.Float64()*a.rng.Float64())
	}
}

func TestPausesAndDriftAreToldFromBurstsAndReplays(t *testing.T) {
	for name, c := range map[string]struct {
		play          func(a *arrivals)
		gapAt         int64
		gap, late, to float64 // seconds; to is the tolerance
	}{
		"steady": {play: func(a *arrivals) { a.stream(60, 0.01, 1) }, to: 0.01},
		"a pause": {play: func(a *arrivals) {
			a.stream(20, 0.01, 1)
			a.now += 10
			a.stream(20, 0.01, 1)
		}, gapAt: 20000, gap: 10, to: 0.01},
		"a pause after the first second": {play: func(a *arrivals) {
			a.stream(1, 0.01, 1)
			a.now += 10
			a.stream(20, 0.01, 1)
		}, gapAt: 1000, gap: 10, to: 0.01},
		"a pause between long blocks": {play: func(a *arrivals) {
			a.stream(30, 5, 1)
			a.now += 12
			a.stream(30, 5, 1)
		}, gapAt: 30000, gap: 12, to: 0.04},
		"a pause before the last block": {play: func(a *arrivals) {
			a.stream(20, 0.1, 1)
			a.now += 3
			a.stream(0.1, 0.1, 1)
		}, gapAt: 20000, gap: 3, to: 0.04},
		"a burst from a buffer": {play: func(a *arrivals) {
			a.stream(20, 0.01, 1)
			a.now += 10
			a.stream(10, 0.01, math.Inf(1))
			a.stream(20, 0.01, 1)
		}, to: 0.01},
		"a buffer that empties slowly": {play: func(a *arrivals) {
			a.stream(20, 0.01, 1)
			a.now += 10
			a.stream(20, 0.01, 2)
			a.stream(20, 0.01, 1)
		}, to: 0.01},
		"a replay that halts": {play: func(a *arrivals) {
			a.stream(600, 1, 200)
			a.now += 10
			a.stream(5, 1, 200)
		}},
		"a slow replay":       {play: func(a *arrivals) { a.stream(60, 0.1, 0.5) }},
		"50 ppm fast, a week": {play: func(a *arrivals) { a.stream(7*86400, 0.25, 1+50e-6) }, late: -30.24, to: 0.03},
		"1% slow":             {play: func(a *arrivals) { a.stream(300, 0.02, 1/1.01) }, late: 3, to: 0.05},
	} {
		a := &arrivals{pacer: pacer{rate: paceRate}, rng: rand.New(rand.NewPCG(1, 2))}
		c.play(a)
		a.finish()
		gapAt := int64(0)
		for _, m := range a.marks {
			if m.skipped > 0 && gapAt == 0 {
				gapAt = m.sample
			}
		}
		gap := float64(a.skipped) / paceRate
		if gapAt != c.gapAt || math.Abs(gap-c.gap) > c.to || math.Abs(a.late-c.late) > c.to || a.decided() != math.MaxInt64 {
			t.Errorf("%s: a gap of %.3f s at sample %d, and %.3f s late", name, gap, gapAt, a.late)
		}
	}
}

func TestNowIsWhenTheFirstSampleWasTaken(t *testing.T) {
	for name, c := range map[string]struct {
		play func(a *arrivals)
		want float64
	}{
		"live":          {func(a *arrivals) { a.stream(10, 0.5, 1) }, 0},
		"from a buffer": {func(a *arrivals) { a.stream(30, 1, math.Inf(1)); a.stream(10, 0.1, 1) }, -30},
		"a replay":      {func(a *arrivals) { a.stream(6000, 60, 1e5) }, 0},
	} {
		a := &arrivals{pacer: pacer{rate: paceRate, onClock: true}, rng: rand.New(rand.NewPCG(1, 2))}
		c.play(a)
		a.finish()
		if start := a.firstAt + a.zero; math.Abs(start-c.want) > 0.03 {
			t.Errorf("%s: sample 0 is put at %.3f s, not at %g s", name, start, c.want)
		}
	}
}
