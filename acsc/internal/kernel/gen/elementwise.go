package main

import (
	"strings"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// elementwise emits the loops that loads and stores bound, for which AVX2 serves on every processor.
func elementwise() {
	masks := build.GLOBL("tailMasks", build.RODATA|build.NOPTR)
	for i := range 8 {
		build.DATA(8*i, operand.I64(i/4-1))
	}
	dot("dotAVX2", masks, "a", "b")
	dot("dot3AVX2", masks, "a", "b", "c")
	axpy()
	mul()
	narrow("narrowAVX2", "x")
	narrow("narrowWeightedAVX2", "x", "w")
	widen()
}

func bases(slices []string) []operand.Mem {
	pointers := make([]operand.Mem, len(slices))
	for i, name := range slices {
		pointers[i] = base(name)
	}
	return pointers
}

// dot emits the sum of the products of the named slices. The last few values are loaded under a mask.
func dot(name string, masks operand.Mem, slices ...string) {
	f := avx2Double
	function(name, "("+strings.Join(slices, ", ")+" []float64) float64")
	pointers, left, sums := bases(slices), length(slices[0]), f.zeros(4)
	accumulate := func(sum reg.VecVirtual, load func(operand.Mem) reg.VecVirtual) {
		product := load(pointers[0])
		if len(pointers) == 3 {
			build.VMULPD(load(pointers[2]), product, product)
		}
		f.addProduct(load(pointers[1]), product, sum)
	}
	consume("wide", left, 16, func() {
		for i, sum := range sums {
			accumulate(sum, func(p operand.Mem) reg.VecVirtual { return f.load(p.Offset(32 * i)) })
		}
		advance(128, pointers...)
	})
	consume("vector", left, 4, func() {
		accumulate(sums[0], f.load)
		advance(32, pointers...)
	})
	table := build.GP64()
	build.LEAQ(masks, table)
	build.NEGQ(left)
	mask := f.load(operand.Mem{Base: table, Index: left, Scale: 8, Disp: 32})
	accumulate(sums[1], func(p operand.Mem) reg.VecVirtual {
		v := f.vector()
		build.VMASKMOVPD(p, mask, v)
		return v
	})
	build.VADDPD(sums[1], sums[0], sums[0])
	build.VADDPD(sums[3], sums[2], sums[2])
	build.VADDPD(sums[2], sums[0], sums[0])
	total, other := build.XMM(), build.XMM()
	build.VEXTRACTF128(operand.U8(1), sums[0], total)
	build.VADDPD(sums[0].AsX(), total, total)
	build.VUNPCKHPD(total, total, other)
	build.VADDSD(other, total, total)
	build.VZEROUPPER()
	build.Store(total, build.ReturnIndex(0))
	build.RET()
}

// sweep emits a loop over left values: 16 at a time, then 4, then 1. vector handles the 4 values at an
// index, single handles one, and step moves the pointers on by a number of values.
func sweep(left reg.Register, vector func(index int), single func(), step func(values int)) {
	consume("wide", left, 16, func() {
		for i := range 4 {
			vector(4 * i)
		}
		step(16)
	})
	consume("vector", left, 4, func() { vector(0); step(4) })
	consume("single", left, 1, func() { single(); step(1) })
	leave()
}

func loadOne(from operand.Mem) reg.VecVirtual {
	v := build.XMM()
	build.VMOVSD(from, v)
	return v
}

func axpy() {
	f := avx2Double
	function("axpyAVX2", "(dst []float64, alpha float64, x []float64)")
	dst, alpha, x := base("dst"), f.scalar("alpha"), base("x")
	sweep(length("x"), func(i int) {
		v := f.load(dst.Offset(8 * i))
		build.VFMADD231PD(x.Offset(8*i), alpha, v)
		build.VMOVUPD(v, dst.Offset(8*i))
	}, func() {
		v := loadOne(dst)
		build.VFMADD231SD(x, alpha.AsX(), v)
		build.VMOVSD(v, dst)
	}, func(n int) { advance(8*n, dst, x) })
}

func mul() {
	function("mulAVX2", "(dst, a, b []float64)")
	dst, a, b := base("dst"), base("a"), base("b")
	sweep(length("dst"), func(i int) {
		v := avx2Double.load(a.Offset(8 * i))
		build.VMULPD(b.Offset(8*i), v, v)
		build.VMOVUPD(v, dst.Offset(8*i))
	}, func() {
		v := loadOne(a)
		build.VMULSD(b, v, v)
		build.VMOVSD(v, dst)
	}, func(n int) { advance(8*n, dst, a, b) })
}

// narrow emits the product of gain and the named slices, rounded to single precision.
func narrow(name string, slices ...string) {
	function(name, "(dst []float32, gain float64, "+strings.Join(slices, ", ")+" []float64)")
	dst, gain, pointers := base("dst"), avx2Double.scalar("gain"), bases(slices)
	sweep(length("x"), func(i int) {
		v, factor := build.YMM(), gain
		for _, p := range pointers {
			build.VMULPD(p.Offset(8*i), factor, v)
			factor = v
		}
		rounded := build.XMM()
		build.VCVTPD2PSY(v, rounded)
		build.VMOVUPS(rounded, dst.Offset(4*i))
	}, func() {
		v, factor := build.XMM(), gain.AsX()
		for _, p := range pointers {
			build.VMULSD(p, factor, v)
			factor = v
		}
		build.VCVTSD2SS(v, v, v)
		build.VMOVSS(v, dst)
	}, func(n int) { advance(4*n, dst); advance(8*n, pointers...) })
}

func widen() {
	function("widenAVX2", "(dst []float64, gain float64, x []float32, offset float64)")
	offset := avx2Double.scalar("offset")
	dst, gain, x := base("dst"), avx2Double.scalar("gain"), base("x")
	sweep(length("x"), func(i int) {
		v := build.YMM()
		build.VCVTPS2PD(x.Offset(4*i), v)
		build.VFMADD213PD(offset, gain, v)
		build.VMOVUPD(v, dst.Offset(8*i))
	}, func() {
		v := build.XMM()
		build.VCVTSS2SD(x, gain.AsX(), v)
		build.VFMADD213SD(offset.AsX(), gain.AsX(), v)
		build.VMOVSD(v, dst)
	}, func(n int) { advance(8*n, dst); advance(4*n, x) })
}
