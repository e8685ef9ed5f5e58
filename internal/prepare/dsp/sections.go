package dsp

import "math"

// Section is b0, b1, b2, a1 and a2 of the filter (b0 + b1 z⁻¹ + b2 z⁻²) / (1 + a1 z⁻¹ + a2 z⁻²).
type Section [5]float64

// Sections returns the recursive filters of Causal, for a caller that keeps their state from sample to sample.
// Settle is the samples in which the slowest notch rings down by e⁻³.
func Sections(s Settings, rate float64) (sections []Section, settle int) {
	if filters := causalFilters(s, rate); filters != nil {
		for _, q := range filters[0].(cascade) {
			sections = append(sections, Section{q.b0, q.b1, q.b2, q.a1, q.a2})
		}
	}
	if len(harmonics(s.Notch, rate)) > 0 {
		settle = int(min(3*rate/(math.Pi*notchWidth*s.Notch), maxReach))
	}
	return sections, settle
}
