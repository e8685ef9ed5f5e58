package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// fourier emits the steps of kernel.Bank's transform. Their Go twins there say what they compute.
func fourier() {
	halve()
	quarters("splitAVX2", split)
	quarters("joinAVX2", join)
	product()
}

// number is eight complex numbers.
type number struct{ re, im reg.VecVirtual }

func apply(op func(...operand.Op), a, b reg.VecVirtual) reg.VecVirtual {
	v := build.YMM()
	op(b, a, v)
	return v
}

func (a number) plus(b number) number {
	return number{apply(build.VADDPS, a.re, b.re), apply(build.VADDPS, a.im, b.im)}
}

func (a number) minus(b number) number {
	return number{apply(build.VSUBPS, a.re, b.re), apply(build.VSUBPS, a.im, b.im)}
}

// plusI is a + i·b, and minusI is a − i·b.
func (a number) plusI(b number) number {
	return number{apply(build.VSUBPS, a.re, b.im), apply(build.VADDPS, a.im, b.re)}
}

func (a number) minusI(b number) number {
	return number{apply(build.VADDPS, a.re, b.im), apply(build.VSUBPS, a.im, b.re)}
}

// times multiplies by the complex number at w, or by its conjugate.
func (a number) times(w operand.Mem, conjugate bool) number {
	re := avx2Single.broadcast(w)
	p := number{apply(build.VMULPS, a.re, re), apply(build.VMULPS, a.im, re)}
	im := avx2Single.broadcast(w.Offset(4))
	if conjugate {
		build.VFMADD231PS(a.im, im, p.re)
		build.VFNMADD231PS(a.re, im, p.im)
	} else {
		build.VFNMADD231PS(a.im, im, p.re)
		build.VFMADD231PS(a.re, im, p.im)
	}
	return p
}

// slot is where eight complex numbers are stored.
type slot struct{ re, im operand.Mem }

func (s slot) load() number { return number{avx2Single.load(s.re), avx2Single.load(s.im)} }

func (s slot) store(a number) {
	build.VMOVUPS(a.re, s.re)
	build.VMOVUPS(a.im, s.im)
}

func halve() {
	function("halveAVX2", "(low, high []float32)")
	low, high := base("low"), base("high")
	consume("vector", length("low"), 8, func() {
		a, b := avx2Single.load(low), avx2Single.load(high)
		build.VMOVUPS(apply(build.VADDPS, a, b), low)
		build.VMOVUPS(apply(build.VSUBPS, a, b), high)
		advance(32, low, high)
	})
	leave()
}

// quarters emits a pass that applies butterfly across the four quarters of each block.
func quarters(name string, butterfly func(q [4]slot, roots operand.Mem)) {
	function(name, "(re, im []float32, roots []complex64, quarter int)")
	re, im, roots, quarter := base("re"), base("im"), base("roots"), integer("quarter")
	one, three := clone(quarter), build.GP64()
	build.SHLQ(operand.U8(2), one)
	build.LEAQ(operand.Mem{Base: one, Index: one, Scale: 2}, three)
	q := [4]slot{
		{re, im}, {re.Idx(one, 1), im.Idx(one, 1)}, {re.Idx(one, 2), im.Idx(one, 2)}, {re.Idx(three, 1), im.Idx(three, 1)},
	}
	consume("block", length("roots"), 3, func() {
		consume("vector", clone(quarter), 8, func() {
			butterfly(q, roots)
			advance(32, re, im)
		})
		build.ADDQ(three, re.Base)
		build.ADDQ(three, im.Base)
		advance(24, roots)
	})
	leave()
}

func split(q [4]slot, roots operand.Mem) {
	a, c := q[0].load(), q[2].load().times(roots.Offset(8), false)
	evenSum, evenGap := a.plus(c), a.minus(c)
	b, d := q[1].load().times(roots, false), q[3].load().times(roots.Offset(16), false)
	oddSum, oddGap := b.plus(d), b.minus(d)
	q[0].store(evenSum.plus(oddSum))
	q[1].store(evenSum.minus(oddSum))
	q[2].store(evenGap.plusI(oddGap))
	q[3].store(evenGap.minusI(oddGap))
}

func join(q [4]slot, roots operand.Mem) {
	a, b := q[0].load(), q[1].load()
	evenSum, oddSum := a.plus(b), a.minus(b)
	c, d := q[2].load(), q[3].load()
	evenGap, oddGap := c.plus(d), c.minus(d)
	q[0].store(evenSum.plus(evenGap))
	q[2].store(evenSum.minus(evenGap).times(roots.Offset(8), true))
	q[1].store(oddSum.minusI(oddGap).times(roots, true))
	q[3].store(oddSum.plusI(oddGap).times(roots.Offset(16), true))
}

// product multiplies each block of 8 by the Toeplitz matrix whose diagonals filter holds.
func product() {
	f := avx2Single
	function("productAVX2", "(dstRe, dstIm, re, im, filter []float32)")
	dst, re, im, filter := slot{base("dstRe"), base("dstIm")}, base("re"), base("im"), base("filter")
	consume("block", length("re"), 8, func() {
		s := f.zeros(4)
		for j := range 8 {
			x := number{f.broadcast(re.Offset(4 * j)), f.broadcast(im.Offset(4 * j))}
			column := slot{filter.Offset(4 * (8 - j)), filter.Offset(4 * (24 - j))}.load()
			build.VFMADD231PS(x.re, column.re, s[0])
			build.VFMADD231PS(x.re, column.im, s[1])
			build.VFNMADD231PS(x.im, column.im, s[2])
			build.VFMADD231PS(x.im, column.re, s[3])
		}
		dst.store(number{s[0], s[1]}.plus(number{s[2], s[3]}))
		advance(32, dst.re, dst.im, re, im)
		advance(128, filter)
	})
	leave()
}
