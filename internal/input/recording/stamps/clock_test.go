package stamps_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/acscflow/acscflow/internal/input/recording"
	"github.com/acscflow/acscflow/internal/input/recording/stamps"
)

// A stamper turns a sample's true time into the stamp that a device would write.
type stamper func(time float64, random *rand.Rand) float64

func rounded(quantum float64) stamper {
	return func(time float64, _ *rand.Rand) float64 { return math.Round(time/quantum) * quantum }
}

func significant(digits int, from float64) stamper {
	return func(time float64, _ *rand.Rand) float64 {
		stamp, _ := recording.Number(fmt.Sprintf("%.*g", digits, from+time))
		return stamp
	}
}

func TestStampsThatLoseADigitShowNoGap(t *testing.T) {
	for _, rate := range []float64{80, 128, 250, 256, 360, 1000, 1024, 2000} {
		for _, before := range []float64{0.5, 3, 40} { // seconds until they do
			for name, stamp := range map[string]stamper{
				"six digits": significant(6, 1000-before),
				"float32":    func(time float64, _ *rand.Rand) float64 { return float64(float32(8192 - before + time)) },
			} {
				var clock stamps.Clock
				n := int64((before + 20) * rate)
				for i := range n {
					clock.Add(i, stamp(float64(i)/rate, nil))
				}
				clock.Settle()
				scale := stamps.Scale{Step: 1 / rate}
				spans, err := clock.Place(n, scale)
				if _, changes := clock.Change(); err != nil || len(spans) != 1 || clock.Rate(1) != rate || changes || clock.Stray(scale, rate) > 0 {
					t.Errorf("%s at %g Hz, after %g s: %g Hz, %d spans (%v), a change: %t, astray by %g s", name, rate, before, clock.Rate(1), len(spans), err, changes, clock.Stray(scale, rate))
				}
			}
		}
	}
}

func TestRateAndGapsSurviveEveryKindOfStamp(t *testing.T) {
	const rate, samples = 256, 40000
	for name, c := range map[string]struct {
		stamper
		slack int64 // samples by which a gap may be misjudged
	}{
		"exact":         {func(time float64, _ *rand.Rand) float64 { return time }, 0},
		"float32":       {func(time float64, _ *rand.Rand) float64 { return float64(float32(time)) }, 0},
		"milliseconds":  {rounded(0.001), 0},
		"hundredths":    {rounded(0.01), 3},
		"four digits":   {significant(4, 0), 26},
		"a digit lost":  {significant(6, 850), 3},
		"float32, late": {func(time float64, _ *rand.Rand) float64 { return float64(float32(time + 65400.001)) }, 2},
		"coarse tick":   {rounded(0.015625), 4},
		"whole seconds": {rounded(1), rate},
		"jitter":        {func(time float64, r *rand.Rand) float64 { return time + 0.004*r.NormFloat64() }, 5},
		"packets": {func(time float64, r *rand.Rand) float64 {
			return math.Ceil(time*rate/12)*12/rate + 1e-5*math.Mod(time*rate-1, 12) + 1e-6*r.Float64()
		}, 12},
		"large packets": {func(time float64, r *rand.Rand) float64 {
			return math.Ceil(time*rate/125)*125/rate + 1e-5*math.Mod(time*rate-1, 125) + 8e-6*r.Float64()
		}, 125},
		"sawtooth": {func(time float64, _ *rand.Rand) float64 {
			return math.Round(1000*(time-0.043*math.Mod(time, 0.35))) / 1000
		}, 5},
		"stalls": {func(time float64, _ *rand.Rand) float64 {
			if stalled := math.Mod(time, 47); stalled > 45 {
				return time + 0.99*(47-stalled)
			}
			return time
		}, 0},
		"set back": {func(time float64, _ *rand.Rand) float64 { return time - 0.012*min(math.Floor(time/120), 1) }, 3},
		"a wild stamp": {func(time float64, _ *rand.Rand) float64 {
			if time == 110 {
				return 0
			}
			return time
		}, 0},
	} {
		t.Run(name, func(t *testing.T) {
			var clock stamps.Clock
			random := rand.New(rand.NewPCG(1, 2))
			for i := range int64(samples) {
				lost := 1000*min(i/3000, 1) + 5000*(i/30000)
				clock.Add(i, c.stamper(100+float64(i+lost)/rate, random))
			}
			if !clock.Settle() || clock.Rate(1) != rate {
				t.Fatalf("the rate is %v", clock.Rate(1))
			}
			got, err := clock.Place(samples, stamps.Scale{Step: 1.0 / rate})
			near := func(a, b recording.Span) bool {
				return max(a.Start-b.Start, b.Start-a.Start, a.Stop-b.Stop, b.Stop-a.Stop) <= c.slack
			}
			if want := []recording.Span{{Start: 0, Stop: 3000}, {Start: 4000, Stop: 31000}, {Start: 36000, Stop: 46000}}; err != nil || !slices.EqualFunc(got, want, near) {
				t.Errorf("the spans are %v (%v), want %v", got, err, want)
			}
		})
	}
}

func TestRatesAreRoundedOnlyAsFarAsTheStampsAllow(t *testing.T) {
	for _, rate := range []float64{100, 128, 173.61, 250, 256, 256.03, 500, 512, 600, 800, 976.5625, 1000, 1024, 2048, 24414.0625} {
		var clock stamps.Clock
		n := int64(60 * rate)
		for i := range n {
			clock.Add(i, math.Round(1000*float64(i)/rate))
		}
		clock.Settle()
		got := clock.Rate(1e-3)
		spans, err := clock.Place(n, stamps.Scale{})
		if drift := 60 * math.Abs(got/rate-1); drift > 0.003 || rate == math.Trunc(rate) && got != rate || len(spans) != 1 || err != nil {
			t.Errorf("%v Hz, stamped in milliseconds, gives %v Hz and %d spans (%v)", rate, got, len(spans), err)
		}
	}
}

func TestStampsWithoutATrendGiveNoRate(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for name, stamp := range map[string]func(i int64) float64{
		"constant": func(int64) float64 { return 3 }, "falling": func(i int64) float64 { return float64(-i) }, "noise": func(int64) float64 { return random.Float64() },
	} {
		var clock stamps.Clock
		for i := range int64(20000) {
			clock.Add(i, stamp(i))
		}
		if clock.Settle() {
			t.Errorf("%s stamps give %v Hz", name, clock.Rate(1))
		}
	}
}
