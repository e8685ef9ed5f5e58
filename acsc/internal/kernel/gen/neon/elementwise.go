package main

import "strings"

// elementwise emits the loops that loads and stores bound.
func elementwise() {
	dot("dotNEON", "a", "b")
	dot("dot3NEON", "a", "b", "c")
	axpy()
	mul()
	narrow("narrowNEON", "x")
	narrow("narrowWeightedNEON", "x", "w")
	widen()
}

// loadProduct returns the products of so many doubles from each pointer.
func loadProduct(pointers []register, values int) []vector {
	product := double.load(pointers[0], values)
	for _, p := range pointers[1:] {
		for i, factor := range double.load(p, values) {
			double.do(fmul, product[i], product[i], factor)
			free(factor)
		}
	}
	return product
}

// dot emits the sum of the products of the named slices.
func dot(name string, slices ...string) {
	function(name, "("+strings.Join(slices, ", ")+" []float64) float64", func() {
		pointers, sums := bases(slices...), zeros(8)
		last := len(pointers) - 1
		sweep(length(slices[0]), 16, 1, func(values int) {
			product := loadProduct(pointers[:last], values)
			for i, factor := range double.load(pointers[last], values) {
				double.do(fmla, sums[i], product[i], factor)
			}
		})
		total := double.fold(fadd, sums)
		double.do(faddp, total, total, total)
		emit("FMOVD %v, %s", total, argument("ret"))
	})
}

func axpy() {
	function("axpyNEON", "(dst []float64, alpha float64, x []float64)", func() {
		from, to, x, alpha := base("dst"), base("dst"), base("x"), double.broadcast(argument("alpha"))
		sweep(length("x"), 16, 1, func(values int) {
			sums := double.load(from, values)
			for i, v := range double.load(x, values) {
				double.do(fmla, sums[i], v, alpha)
			}
			double.store(to, values, sums)
		})
	})
}

func mul() {
	function("mulNEON", "(dst, a, b []float64)", func() {
		dst, factors := base("dst"), bases("a", "b")
		sweep(length("dst"), 16, 1, func(values int) { double.store(dst, values, loadProduct(factors, values)) })
	})
}

// narrow emits the product of gain and the named slices, rounded to single precision.
func narrow(name string, slices ...string) {
	function(name, "(dst []float32, gain float64, "+strings.Join(slices, ", ")+" []float64)", func() {
		dst, pointers, gain := base("dst"), bases(slices...), double.broadcast(argument("gain"))
		sweep(length("x"), 16, 1, func(values int) {
			wide := double.load(pointers[0], values)
			for _, v := range wide {
				double.do(fmul, v, v, gain)
			}
			for _, p := range pointers[1:] {
				for i, factor := range double.load(p, values) {
					double.do(fmul, wide[i], wide[i], factor)
				}
			}
			rounded := newVectors((len(wide) + 1) / 2)
			for i, v := range wide {
				fcvtn[i%2].emit(rounded[i/2], v)
			}
			single.store(dst, values, rounded)
		})
	})
}

func widen() {
	function("widenNEON", "(dst []float64, gain float64, x []float32, offset float64)", func() {
		dst, x := base("dst"), base("x")
		gain, offset := double.broadcast(argument("gain")), double.broadcast(argument("offset"))
		sweep(length("x"), 16, 1, func(values int) {
			singles, sums, wide := single.load(x, values), newVectors((values+1)/2), newVector()
			for i, sum := range sums {
				fcvtl[i%2].emit(wide, singles[i/2])
				emit("VMOV %s, %s", offset.as("B16"), sum.as("B16"))
				double.do(fmla, sum, wide, gain)
			}
			double.store(dst, values, sums)
		})
	})
}
