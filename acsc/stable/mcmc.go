package stable

import (
	"fmt"
	"math"
	"math/rand/v2"
)

// Sampler estimates weights as Jas et al. (2017) do: by a Metropolis-Hastings chain on the impulse φ,
// with its prior as the proposal. A long chain converges to the [Table]. It is safe for concurrent use.
type Sampler struct {
	alpha              float64
	iterations, burnIn int
}

// NewSampler returns a sampler that takes iterations steps for each weight and discards the first
// burnIn of them. The paper uses 10 and 5.
func NewSampler(alpha float64, iterations, burnIn int) (*Sampler, error) {
	if err := checkAlpha(alpha); err != nil {
		return nil, err
	}
	if burnIn < 0 || iterations <= burnIn {
		return nil, fmt.Errorf("%d MCMC iterations with a burn-in of %d leave no sample: "+
			"choose a burn-in of 0 or more, and more iterations than that", iterations, burnIn)
	}
	return &Sampler{alpha, iterations, burnIn}, nil
}

// Omega estimates ω(u). The chain starts at phi and ends at last, from which the next E-step can go
// on. A phi of 0 starts it at the Gaussian value, 2.
func (s *Sampler) Omega(rng *rand.Rand, u, phi float64) (omega, last float64) {
	if s.alpha == 2 {
		return 1, 2
	}
	if !(phi > 0) {
		phi = 2
	}
	for j := range s.iterations {
		proposal := impulse(rng, s.alpha)
		logRatio := math.Log(phi/proposal)/2 + u*u*(1/phi-1/proposal)
		if logRatio >= 0 || -rng.ExpFloat64() < logRatio {
			phi = proposal
		}
		if j >= s.burnIn {
			omega += 2 / phi
		}
	}
	return omega / float64(s.iterations-s.burnIn), phi
}
