// Package stable holds what the method needs of the α-stable law: the exact weights of the E-step,
// the Metropolis-Hastings sampler that estimates them, and random draws.
//
// Noise has the characteristic function exp(−|t/√2|^α), which is the standard normal at α = 2. It is a
// normal of variance φ/2, where the impulse φ is positive and (α/2)-stable. A residual u, in units of
// the noise scale, has the weight ω(u) = 2 E[1/φ | u] = −p′(u) / (u p(u)).
package stable

import "fmt"

func checkAlpha(alpha float64) error {
	if !(alpha > 0 && alpha <= 2) {
		return fmt.Errorf("alpha is %v: choose a value above 0 and at most 2", alpha)
	}
	return nil
}
