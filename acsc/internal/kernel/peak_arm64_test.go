//go:build !purego

package kernel

// peakLoop returns a function that makes a number of products with nothing but a path's FMA instruction.
func peakLoop(path string) func(products int) {
	if path != "neon" {
		return nil
	}
	return func(products int) { spinNEON(products / (24 * 4)) }
}
