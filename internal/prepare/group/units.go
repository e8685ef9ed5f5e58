package group

import (
	"math"
	"slices"
)

// voltExponents are the powers of ten of the units of voltage.
var voltExponents = map[string]int{"V": 0, "mV": -3, "uV": -6, "µV": -6, "μV": -6, "nV": -9}

// Gains returns the factor that takes each channel of a group to the unit of its first voltage. Other quantities stay as they are.
func Gains(units []string) []float64 {
	gains := slices.Repeat([]float64{1}, len(units))
	var exponents []int
	for i, unit := range units {
		if exponent, voltage := voltExponents[unit]; voltage {
			exponents = append(exponents, exponent)
			gains[i] = math.Pow10(exponent - exponents[0])
		}
	}
	return gains
}
