package main

import (
	"fmt"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// tileVectors is how many vectors of outputs stay in registers: enough to hide the latency of two FMA units.
const tileVectors = 10

// correlate emits the correlation of whole tiles of outputs.
func correlate(f format) {
	function("correlateTiles"+f.suffix, fmt.Sprintf("(dst, x, taps []float%d)", 8*f.size))
	dst, x, taps := base("dst"), base("x"), base("taps")
	outputs, tapCount := length("dst"), length("taps")
	consume("tile", outputs, tileVectors*f.lanes, func() {
		sums := f.zeros(tileVectors)
		sample, tap := operand.Mem{Base: clone(x.Base)}, operand.Mem{Base: clone(taps.Base)}
		left := clone(tapCount)
		for group := 4; group > 1; group-- {
			label := fmt.Sprint("group", group)
			consume(label, left, group*f.lanes, func() {
				repeat(label+"_phase", f.lanes, func() { addTaps(f, group, sums, sample, tap) })
				advance((group-1)*f.bytes(), sample, tap)
			})
		}
		consume("single", left, 1, func() { addTaps(f, 1, sums, sample, tap) })
		for i, sum := range sums {
			build.VMOVUPS(sum, dst.Offset(i*f.bytes()))
		}
		advance(tileVectors*f.bytes(), dst, x)
	})
	leave()
}

// addTaps applies group taps that lie one vector apart. Such taps meet the same vectors of samples,
// so one load feeds up to group products, and the FMA units set the pace rather than the loads.
func addTaps(f format, group int, sums []reg.VecVirtual, sample, tap operand.Mem) {
	taps := make([]reg.VecVirtual, group)
	for g := range taps {
		taps[g] = f.broadcast(tap.Offset(g * f.bytes()))
	}
	for v := range len(sums) + group - 1 {
		samples := f.load(sample.Offset(v * f.bytes()))
		for g := max(v-len(sums)+1, 0); g <= min(v, group-1); g++ {
			f.addProduct(samples, taps[g], sums[v-g])
		}
	}
	advance(f.size, sample, tap)
}

// spin emits a loop of 12 independent FMAs and nothing else, by which benchmarks measure the core's peak.
func spin(f format) {
	build.TEXT("spin"+f.suffix, build.NOSPLIT, "func(rounds int)")
	v := f.zeros(14)
	consume("round", integer("rounds"), 1, func() {
		for _, sum := range v[2:] {
			f.addProduct(v[0], v[1], sum)
		}
	})
	leave()
}
