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
	openLeaves()
	product()
}

// number is eight complex numbers.
type number struct{ re, im reg.VecVirtual }

func apply(op func(...operand.Op), a, b reg.VecVirtual) reg.VecVirtual {
	v := build.YMM()
	op(b, a, v)
	return v
}

// The arithmetic overwrites its operands, to spare registers.

// sumAndGap returns a + b and a − b.
func sumAndGap(a, b reg.VecVirtual) (sum, gap reg.VecVirtual) {
	sum = apply(build.VADDPS, a, b)
	build.VSUBPS(b, a, b)
	return sum, b
}

func (a number) plusMinus(b number) (sum, gap number) {
	sum.re, gap.re = sumAndGap(a.re, b.re)
	sum.im, gap.im = sumAndGap(a.im, b.im)
	return sum, gap
}

// plusMinusI returns a + i·b and a − i·b.
func (a number) plusMinusI(b number) (sum, gap number) {
	gap.re, sum.re = sumAndGap(a.re, b.im)
	sum.im, gap.im = sumAndGap(a.im, b.re)
	return sum, gap
}

// times multiplies by w, or by its conjugate.
func (a number) times(w number, conjugate bool) number {
	cross := apply(build.VMULPS, a.re, w.im)
	build.VMULPS(a.im, w.im, w.im)
	if conjugate {
		build.VFMADD213PS(w.im, w.re, a.re)
		build.VFMSUB213PS(cross, w.re, a.im)
	} else {
		build.VFMSUB213PS(w.im, w.re, a.re)
		build.VFMADD213PS(cross, w.re, a.im)
	}
	return a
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
func quarters(name string, butterfly func([4]number, powers) [4]number) {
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
			root := func(power int) number {
				at := roots.Offset(8 * (power - 1))
				return number{avx2Single.broadcast(at), avx2Single.broadcast(at.Offset(4))}
			}
			for i, result := range butterfly([4]number{q[0].load(), q[1].load(), q[2].load(), q[3].load()}, root) {
				q[i].store(result)
			}
			advance(32, re, im)
		})
		build.ADDQ(three, re.Base)
		build.ADDQ(three, im.Base)
		advance(24, roots)
	})
	leave()
}

// powers loads w, w² or w³.
type powers func(power int) number

func split(q [4]number, w powers) [4]number {
	evenSum, evenGap := q[0].plusMinus(q[2].times(w(2), false))
	oddSum, oddGap := q[1].times(w(1), false).plusMinus(q[3].times(w(3), false))
	q[0], q[1] = evenSum.plusMinus(oddSum)
	q[2], q[3] = evenGap.plusMinusI(oddGap)
	return q
}

func join(q [4]number, w powers) [4]number {
	evenSum, oddSum := q[0].plusMinus(q[1])
	evenGap, oddGap := q[2].plusMinus(q[3])
	q[0], q[2] = evenSum.plusMinus(evenGap)
	q[3], q[1] = oddSum.plusMinusI(oddGap)
	return [4]number{q[0], q[1].times(w(1), true), q[2].times(w(2), true), q[3].times(w(3), true)}
}

// laneRoots loads the roots of one of the two steps within a pair of leaves, which differ from lane to lane.
func laneRoots(roots operand.Mem, step int) powers {
	return func(power int) number {
		at := roots.Offset(64 * (3*step + power - 1))
		return slot{at, at.Offset(32)}.load()
	}
}

// transpose transposes the 4 × 4 matrix in each half of four vectors.
func transpose(q [4]number) [4]number {
	plane := func(a, b, c, d *reg.VecVirtual) {
		low, high := apply(build.VUNPCKLPS, *a, *b), apply(build.VUNPCKHPS, *a, *b)
		nextLow, nextHigh := apply(build.VUNPCKLPS, *c, *d), apply(build.VUNPCKHPS, *c, *d)
		*a, *b = apply(build.VUNPCKLPD, low, nextLow), apply(build.VUNPCKHPD, low, nextLow)
		*c, *d = apply(build.VUNPCKLPD, high, nextHigh), apply(build.VUNPCKHPD, high, nextHigh)
	}
	plane(&q[0].re, &q[1].re, &q[2].re, &q[3].re)
	plane(&q[0].im, &q[1].im, &q[2].im, &q[3].im)
	return q
}

// openLeaves takes two leaves of 16 at a time, one in each half of the vectors.
func openLeaves() {
	function("openLeavesAVX2", "(re, im, roots []float32)")
	re, im, roots := base("re"), base("im"), base("roots")
	consume("pair", length("re"), 32, func() {
		var q [4]number
		for i := range q {
			q[i] = number{halves(re.Offset(16*i), re.Offset(64+16*i)), halves(im.Offset(16*i), im.Offset(64+16*i))}
		}
		for i, result := range split(transpose(split(q, laneRoots(roots, 0))), laneRoots(roots, 1)) {
			slot{re.Offset(32 * i), im.Offset(32 * i)}.store(result)
		}
		advance(128, re, im)
		advance(384, roots)
	})
	leave()
}

func product() {
	function("productAVX2", "(dstRe, dstIm, re, im, filterRe, filterIm, roots []float32)")
	dstRe, dstIm, re, im := base("dstRe"), base("dstIm"), base("re"), base("im")
	filterRe, filterIm, roots := base("filterRe"), base("filterIm"), base("roots")
	consume("pair", length("re"), 32, func() {
		var q [4]number
		for i := range q {
			filter := slot{filterRe.Offset(32 * i), filterIm.Offset(32 * i)}.load()
			q[i] = slot{re.Offset(32 * i), im.Offset(32 * i)}.load().times(filter, false)
		}
		q = join(transpose(join(q, laneRoots(roots, 1))), laneRoots(roots, 0))
		for i := 0; i < 4; i += 2 {
			for leaf, pick := range []operand.U8{0x20, 0x31} {
				both := number{build.YMM(), build.YMM()}
				build.VPERM2F128(pick, q[i+1].re, q[i].re, both.re)
				build.VPERM2F128(pick, q[i+1].im, q[i].im, both.im)
				slot{dstRe.Offset(64*leaf + 16*i), dstIm.Offset(64*leaf + 16*i)}.store(both)
			}
		}
		advance(128, dstRe, dstIm, re, im, filterRe, filterIm)
		advance(384, roots)
	})
	leave()
}
