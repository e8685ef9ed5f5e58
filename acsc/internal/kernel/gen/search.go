package main

import (
	"fmt"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// searches emits the loops that look for values.
func searches() {
	largest(avx2Single, build.VMAXPS)
	largest(avx2Double, build.VMAXPD)
	peaks()
	loose()
}

// largest emits Max. The running maximum is the operand that a comparison with NaN keeps.
func largest(f format, greater func(...operand.Op)) {
	function("max"+f.suffix, fmt.Sprintf("(x []float%[1]d, floor float%[1]d) float%[1]d", 8*f.size))
	x, left := base("x"), length("x")
	tops := []reg.VecVirtual{f.scalar("floor"), f.scalar("floor"), f.scalar("floor"), f.scalar("floor")}
	best := tops[0]
	consume("wide", left, len(tops)*f.lanes, func() {
		for i, top := range tops {
			greater(top, f.load(x.Offset(32*i)), top)
		}
		advance(32*len(tops), x)
	})
	consume("vector", left, f.lanes, func() { greater(best, f.load(x), best); advance(32, x) })
	consume("single", left, 1, func() { greater(best, f.broadcast(x), best); advance(f.size, x) })
	for _, top := range tops[1:] {
		greater(top, best, best)
	}
	total, other := build.XMM(), build.XMM()
	build.VEXTRACTF128(operand.U8(1), best, total)
	greater(best.AsX(), total, total)
	for _, order := range []operand.U8{0b01001110, 0b10110001}[:8/f.size] {
		build.VPERMILPS(order, total, other)
		greater(other, total, total)
	}
	build.VZEROUPPER()
	build.Store(total, build.ReturnIndex(0))
	build.RET()
}

// peaks emits Peaks for whole runs of 32 indices. Most runs lie below the floor, and cost one comparison.
func peaks() {
	const greater, atLeast = operand.U8(0x1e), operand.U8(0x1d)
	f := avx2Single
	function("peakRunsAVX2", "(dst []int32, x []float32, floor float32) int")
	dst, x, left, floor := base("dst"), base("x"), length("x"), f.scalar("floor")
	found, start := build.GP64(), build.GP64()
	build.XORQ(found, found)
	build.XORQ(start, start)
	build.SUBQ(operand.I32(2), left)
	consume("run", left, 32, func() {
		var values [4]reg.VecVirtual
		top, bits := f.vector(), build.GP32()
		build.VMOVAPS(floor, top)
		for i := range values {
			values[i] = f.load(x.Offset(32*i + 4))
			build.VMAXPS(top, values[i], top)
		}
		build.VCMPPS(greater, floor, top, top)
		build.VMOVMSKPS(top, bits)
		build.TESTL(bits, bits)
		build.JZ(operand.LabelRef("next"))
		build.XORL(bits, bits)
		for i, v := range values {
			peak, other, eight := f.vector(), f.vector(), build.GP32()
			build.VCMPPS(greater, floor, v, peak)
			build.VCMPPS(atLeast, x.Offset(32*i), v, other)
			build.VANDPS(other, peak, peak)
			build.VCMPPS(greater, x.Offset(32*i+8), v, other)
			build.VANDPS(other, peak, peak)
			build.VMOVMSKPS(peak, eight)
			build.SHLL(operand.U8(8*i), eight)
			build.ORL(eight, bits)
		}
		record(dst, found, start, bits)
		build.ADDQ(operand.I32(32), start)
		advance(128, x)
	})
	build.Store(found, build.ReturnIndex(0))
	leave()
}

// loose emits Loose for whole runs of 16 indices.
func loose() {
	const notAtMost, notAtLeast = operand.U8(0x16), operand.U8(0x19)
	f := avx2Double
	function("looseRunsAVX2", "(dst []int32, x, lower, grad []float64) int")
	dst, x, lower, grad, zero := base("dst"), base("x"), base("lower"), base("grad"), f.zeros(1)[0]
	found, start := build.GP64(), build.GP64()
	build.XORQ(found, found)
	build.XORQ(start, start)
	consume("run", length("x"), 16, func() {
		bits := build.GP32()
		build.XORL(bits, bits)
		for i := range 4 {
			above, rising, four := f.load(x.Offset(32*i)), f.load(grad.Offset(32*i)), build.GP32()
			build.VCMPPD(notAtMost, lower.Offset(32*i), above, above)
			build.VCMPPD(notAtLeast, zero, rising, rising)
			build.VMOVMSKPD(apply(build.VORPD, above, rising), four)
			build.SHLL(operand.U8(4*i), four)
			build.ORL(four, bits)
		}
		record(dst, found, start, bits)
		build.ADDQ(operand.I32(16), start)
		advance(128, x, lower, grad)
	})
	build.Store(found, build.ReturnIndex(0))
	leave()
}

// record appends to dst start plus the index of each bit that is set, and ends on the label "next".
// It follows the instruction that set bits.
func record(dst operand.Mem, found, start, bits reg.GPVirtual) {
	build.JZ(operand.LabelRef("next"))
	build.Label("record")
	index := build.GP32()
	build.TZCNTL(bits, index)
	build.ADDL(start.As32(), index)
	build.MOVL(index, dst.Idx(found, 4))
	build.INCQ(found)
	build.BLSRL(bits, bits)
	build.JNZ(operand.LabelRef("record"))
	build.Label("next")
}
