package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// weights emits the loops of the E-step, for whole vectors. Their Go twins say what they compute.
func weights() {
	squareSums()
	raise()
	spline()
}

func squareSums() {
	f := avx2Double
	function("squareSumsAVX2", "(squares, sums, x []float64, gain, limit float64)")
	squares, sums, x := base("squares"), base("sums"), base("x")
	gain, limit, total, zero := f.scalar("gain"), f.scalar("limit"), f.broadcast(sums), f.zeros(1)[0]
	consume("vector", length("x"), 4, func() {
		v := f.load(x)
		build.VMULPD(v, v, v)
		build.VMULPD(gain, v, v)
		build.VMOVUPD(v, squares)
		build.VMINPD(limit, v, v)
		// A scan within each half, and then across them.
		moved := f.vector()
		build.VUNPCKLPD(v, zero, moved)
		build.VADDPD(moved, v, v)
		build.VUNPCKHPD(v, v, moved)
		build.VINSERTF128(operand.U8(1), moved.AsX(), zero, moved)
		build.VADDPD(moved, v, v)
		build.VMOVUPD(apply(build.VADDPD, total, v), sums.Offset(8))
		build.VPERMPD(operand.U8(0xff), v, v)
		build.VADDPD(v, total, total)
		advance(32, squares, sums, x)
	})
	leave()
}

func raise() {
	f := avx2Double
	function("raiseAVX2", "(dst []float64, gain float64, high, low []float64)")
	dst, gain, high, low := base("dst"), f.scalar("gain"), base("high"), base("low")
	consume("vector", length("dst"), 4, func() {
		v := f.load(high)
		build.VSUBPD(low, v, v)
		build.VMULPD(gain, v, v)
		build.VMAXPD(dst, v, v)
		build.VMOVUPD(v, dst)
		advance(32, dst, high, low)
	})
	leave()
}

// spline stops at the first vector that has a value beyond the segments, and returns how many it did.
// It loads each value's four coefficients and transposes them, which is quicker than four gathers.
func spline() {
	const segmentBits = 4
	f := avx2Double
	function("splineAVX2", "(values []float64, segments [][4]float64, first int, one float64) int")
	values, segments, count, first := base("values"), base("segments"), length("segments"), integer("first")
	left, one := length("values"), f.scalar("one")
	bits, edge, zero := clone(first), build.XMM(), build.GP64()
	build.SHLQ(operand.U8(52-segmentBits), bits)
	build.VMOVQ(bits, edge)
	lowest := f.broadcast(edge)
	build.XORQ(zero, zero)
	consume("vector", left, 4, func() {
		var rows [4]operand.Mem
		for i := range rows {
			row := build.GP64()
			build.MOVWQZX(values.Offset(8*i+6), row)
			build.SUBQ(first, row)
			build.CMOVQLT(zero, row)
			build.CMPQ(row, count)
			build.JGE(operand.LabelRef("vector_done"))
			build.SHLQ(operand.U8(5), row)
			rows[i] = segments.Idx(row, 1)
		}
		// The bits below the segment's number, as the mantissa of a number from 1 to 2.
		fraction := apply(build.VMAXPD, f.load(values), lowest)
		build.VPSLLQ(operand.U8(12+segmentBits), fraction, fraction)
		build.VPSRLQ(operand.U8(12), fraction, fraction)
		build.VORPD(one, fraction, fraction)
		build.VSUBPD(one, fraction, fraction)
		sum := f.zeros(1)[0]
		for _, offset := range []int{16, 0} {
			even, odd := halves(rows[0].Offset(offset), rows[2].Offset(offset)), halves(rows[1].Offset(offset), rows[3].Offset(offset))
			build.VFMADD213PD(apply(build.VUNPCKHPD, even, odd), fraction, sum)
			build.VFMADD213PD(apply(build.VUNPCKLPD, even, odd), fraction, sum)
		}
		build.VMOVUPD(sum, values)
		advance(32, values)
	})
	done := length("values")
	build.SUBQ(left, done)
	build.Store(done, build.ReturnIndex(0))
	leave()
}

// halves loads a vector from two places.
func halves(low, high operand.Mem) reg.VecVirtual {
	v := build.YMM()
	build.VBROADCASTF128(low, v)
	build.VINSERTF128(operand.U8(1), high, v, v)
	return v
}
