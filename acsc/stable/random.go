package stable

import (
	"math"
	"math/rand/v2"
)

// Noise draws from the symmetric law with characteristic function exp(−|t/√2|^α), for α in (0, 2].
func Noise(rng *rand.Rand, alpha float64) float64 {
	return math.Sqrt(impulse(rng, alpha)/2) * rng.NormFloat64()
}

// impulse draws φ by Kanter's formula. Draws are kept within e^±600, which only a tiny α reaches.
func impulse(rng *rand.Rand, alpha float64) float64 {
	if alpha >= 2 {
		return 2
	}
	rho := alpha / 2
	angle := math.Pi * (1 - rng.Float64())
	sine := math.Sin(angle)
	power := (1 - rho) / rho * math.Log(math.Sin((1-rho)*angle)/(sine*rng.ExpFloat64()))
	return 2 * math.Sin(rho*angle) / sine * math.Exp(max(-600, min(power, 600)))
}
