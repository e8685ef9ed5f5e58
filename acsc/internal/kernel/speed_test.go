package kernel

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"
	"time"
)

// fastest returns the least time, in seconds, that each of runs takes. They take turns, so that a change
// of clock speed or a busy neighbour affects all alike.
func fastest(b *testing.B, runs ...func()) []float64 {
	best := make([]float64, len(runs))
	for i := range best {
		best[i] = math.Inf(1)
	}
	for b.Loop() {
		for i, run := range runs {
			start := time.Now()
			run()
			best[i] = min(best[i], time.Since(start).Seconds())
		}
	}
	return best
}

// BenchmarkCorrelate reports the direct kernel's rate of products, and its share of the core's peak.
func BenchmarkCorrelate(b *testing.B) {
	const outputs, products = 1920, 1 << 22
	rng := rand.New(rand.NewPCG(1, 1))
	for _, p := range supported() {
		for _, length := range []int{32, 64, 80, 128, 250, 512} {
			b.Run(fmt.Sprintf("%s/L=%d", p.name, length), func(b *testing.B) {
				dst, x, taps := make([]float32, outputs), random[float32](rng, outputs+length-1), random[float32](rng, length)
				calls := products / (outputs * length)
				runs := []func(){func() {
					for range calls {
						p.correlate(dst, x, taps)
					}
				}}
				if spin := peakLoop(p.name); spin != nil {
					runs = append(runs, func() { spin(calls * outputs * length) })
				}
				seconds := fastest(b, runs...)
				b.ReportMetric(float64(calls*outputs*length)/seconds[0]/1e9, "GFMA/s")
				if len(seconds) > 1 {
					b.ReportMetric(100*seconds[1]/seconds[0], "%peak")
				}
			})
		}
	}
}

// BenchmarkBank sets the two ways of correlating three filters side by side. tapsPerPass is tuned by it.
func BenchmarkBank(b *testing.B) {
	defer func(p path) { active = p }(active)
	rng := rand.New(rand.NewPCG(1, 1))
	for _, active = range supported() {
		for _, length := range []int{32, 64, 128, 250, 512} {
			b.Run(fmt.Sprintf("%s/L=%d", active.name, length), func(b *testing.B) {
				taps := random[float32](rng, length)
				bank, scratch := NewBank([][]float32{taps, taps, taps}), new(Scratch)
				outputs := 2 * bank.hop
				dst, x := make([]float32, 3*outputs), random[float32](rng, outputs+length-1)
				seconds := fastest(b, func() { Correlate(dst[:outputs], x, taps) }, func() { bank.transform(dst, outputs, outputs, x, scratch) })
				b.ReportMetric(3e9*seconds[0]/float64(outputs), "direct-ns/sample")
				b.ReportMetric(1e9*seconds[1]/float64(outputs), "fourier-ns/sample")
				b.ReportMetric(seconds[1]/float64(10*bank.size)/(seconds[0]/float64(outputs*length)), "taps/pass")
			})
		}
	}
}
