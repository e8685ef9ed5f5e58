package sim

import (
	"math"
	"math/rand/v2"
)

func addWhite(rng *rand.Rand, x []float64, sd float64) {
	for t := range x {
		x[t] += sd * rng.NormFloat64()
	}
}

// addPink adds noise whose power falls as 1/f from 1/4000 of the sample rate upwards. It is a sum of
// first-order processes of equal variance, whose corners are a factor of 4 apart.
func addPink(rng *rand.Rand, x []float64, sd float64) {
	const processes = 7
	corner := 1.5 // radians per sample
	for range processes {
		memory := math.Exp(-corner)
		drive, state := math.Sqrt(1-memory*memory), rng.NormFloat64()
		for t := range x {
			state = memory*state + drive*rng.NormFloat64()
			x[t] += sd / math.Sqrt(processes) * state
		}
		corner /= 4
	}
}
