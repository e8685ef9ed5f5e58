package dsp

import "math"

const (
	mainsTolerance  = 0.004 // of the nominal frequency: 0.2 Hz at 50 Hz, which a public grid hardly ever leaves
	highestHarmonic = 1000
	clearLine       = 30 // times the background's power, which noise does not reach
	backgroundBins  = 11 // sampled around each harmonic
)

// countHarmonics is how many multiples of the mains lie at or below a frequency.
func countHarmonics(mains, upTo float64) int { return int(min(upTo/mains, highestHarmonic)) }

// trackMains returns the frequency near the nominal one whose harmonics stand highest in a power spectrum. Both count bins.
// All harmonics vote together, so it finds a buzz that lacks the low ones, or whose lines are too faint to see singly.
func trackMains(power []float64, nominal float64, highest int) float64 {
	backgrounds := make([]float64, 0, highest)
	for h := 1; h <= highest && (float64(h)+0.5)*nominal*(1+mainsTolerance) < float64(len(power)-3); h++ {
		var around [backgroundBins]float64
		for i := range around {
			around[i] = power[int((float64(h)-0.5+(float64(i)+0.5)/backgroundBins)*nominal)]
		}
		backgrounds = append(backgrounds, median(around[:])+math.SmallestNonzeroFloat32)
	}
	// A step moves the highest harmonic by half a bin. The fourth root keeps one tall line from outvoting the rest.
	step := 0.5 / float64(max(len(backgrounds), 1))
	steps := int(mainsTolerance * nominal / step)
	best, most := nominal, 0.0
	for k := -steps; k <= steps; k++ {
		frequency, votes := nominal+float64(k)*step, 0.0
		for i, background := range backgrounds {
			votes += math.Sqrt(math.Sqrt(power[min(int(float64(i+1)*frequency+0.5), len(power)-1)] / background))
		}
		if votes > most {
			best, most = frequency, votes
		}
	}
	return min(max(refineMains(power, best, backgrounds), nominal*(1-mainsTolerance)), nominal*(1+mainsTolerance))
}

// refineMains fits the frequency to the peaks of the clear lines, by weighted least squares.
func refineMains(power []float64, frequency float64, backgrounds []float64) float64 {
	var sum, weights float64
	for i, background := range backgrounds {
		h := float64(i + 1)
		bin := min(max(int(h*frequency+0.5), 2), len(power)-3)
		if power[bin-1] > power[bin] {
			bin--
		} else if power[bin+1] > power[bin] {
			bin++
		}
		height := power[bin] / background
		if height < clearLine || i < fixedNotches { // those may be a recursive notch, ringing at the nominal frequency
			continue
		}
		below, above := math.Log(power[bin]/power[bin-1]), math.Log(power[bin]/power[bin+1])
		if shift := (below - above) / (2 * (below + above)); math.Abs(shift) <= 0.5 {
			sum += height * h * (float64(bin) + shift)
			weights += height * h * h
		}
	}
	if weights == 0 {
		return frequency
	}
	return sum / weights
}
