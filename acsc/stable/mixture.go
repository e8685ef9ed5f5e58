package stable

import (
	"math"
	"math/cmplx"
)

// mixture evaluates E[v^−m exp(−q/v)] for the variance v = φ/2, which is positive and ρ-stable. Then
// ω(u) is the ratio of m = 3/2 to m = 1/2 at q = u²/2.
//
// The moments of v are known in closed form, which gives the Mellin-Barnes integral
//
//	1/(2πi) ∫ Γ(s) q^−s Γ(1 + (m − s)/ρ) / Γ(1 + m − s) ds,  0 < Re s < m + ρ.
//
// The trapezoid rule converges geometrically on it, at any α and far into the tail, where inverting
// the characteristic function loses every digit.
type mixture struct {
	rho, m   float64
	contours []contour
}

// contour is one vertical line of integration.
type contour struct {
	gap     float64      // m + ρ − Re s
	logSize float64      // of the integrand on the real axis, at q = 1
	step    float64      // in Im s
	terms   []complex128 // the integrand at q = 1, over its size; filled at first use
}

func newMixture(rho, m float64) *mixture {
	x := &mixture{rho: rho, m: m}
	widest := m + rho - max(0.03, min(rho, 0.25)) // short of the pole at 0
	for gap := rho / 2; ; gap *= 2 {
		gap = min(gap, widest)
		x.contours = append(x.contours, contour{gap: gap, logSize: real(x.logIntegrand(gap, 0))})
		if gap == widest {
			return x
		}
	}
}

func (x *mixture) logIntegrand(gap, height float64) complex128 {
	toPole := complex(gap, -height)
	return logGamma(complex(x.m+x.rho, 0)-toPole) + logGamma(toPole/complex(x.rho, 0)) - logGamma(complex(1-x.rho, 0)+toPole)
}

// log returns the logarithm of the expectation. It integrates where the integrand is smallest, so
// that little cancels.
func (x *mixture) log(q float64) float64 {
	logQ := math.Log(q)
	c := &x.contours[0]
	for i := range x.contours {
		if other := &x.contours[i]; other.logSize+other.gap*logQ < c.logSize+c.gap*logQ {
			c = other
		}
	}
	if c.terms == nil {
		x.sample(c)
	}
	// Horner's rule on the even and the odd terms, which do not wait for each other.
	turn := cmplx.Rect(1, -c.step*logQ)
	twice := turn * turn
	var even, odd complex128
	for j := len(c.terms) - 2; j >= 0; j -= 2 {
		even = even*twice + c.terms[j]
		odd = odd*twice + c.terms[j+1]
	}
	sum := even + turn*odd
	return c.logSize - (x.m+x.rho-c.gap)*logQ + math.Log(real(sum)*c.step/math.Pi)
}

func (x *mixture) sample(c *contour) {
	// The step must resolve the poles on either side and the width of the peak between them.
	c.step = min(x.m+x.rho-c.gap, c.gap, 3*math.Sqrt(x.rho*c.gap)) / 6
	c.terms = []complex128{0.5}
	for cmplx.Abs(c.terms[len(c.terms)-1]) > 1e-17 || len(c.terms)%2 == 1 {
		height := c.step * float64(len(c.terms))
		c.terms = append(c.terms, cmplx.Exp(x.logIntegrand(c.gap, height)-complex(c.logSize, 0)))
	}
}

// logMoment returns log E[v^−m].
func logMoment(rho, m float64) float64 {
	above, _ := math.Lgamma(1 + m/rho)
	below, _ := math.Lgamma(1 + m)
	return above - below
}

// logGamma returns a logarithm of Γ(z) for Re z > 0, by Stirling's series.
func logGamma(z complex128) complex128 {
	shift := complex128(1)
	for ; real(z) < 16; z++ {
		shift *= z
	}
	w := 1 / (z * z)
	series := (1.0/12 + w*(-1.0/360+w*(1.0/1260+w*(-1.0/1680+w/1188)))) / z
	return (z-0.5)*cmplx.Log(z) - z + complex(math.Log(2*math.Pi)/2, 0) + series - cmplx.Log(shift)
}
