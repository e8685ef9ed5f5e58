//go:build !purego

package kernel

// peakLoop returns a function that makes a number of products with nothing but a path's FMA instruction.
func peakLoop(path string) func(products int) {
	return map[string]func(int){
		"avx2":   func(products int) { spinAVX2(products / (12 * 8)) },
		"avx512": func(products int) { spinAVX512(products / (12 * 16)) },
	}[path]
}
