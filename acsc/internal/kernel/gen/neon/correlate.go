package main

import "fmt"

// tileVectors is how many vectors of outputs stay in registers: kernel.Tile singles, and enough to hide the
// latency of four FMA units.
const tileVectors = 20

// correlate emits the correlation of whole tiles of outputs.
func correlate(f format) {
	function("correlateTiles"+f.suffix, fmt.Sprintf("(dst, x, taps []float%d)", 8*f.size), func() {
		dst, x := base("dst"), base("x")
		countDown("tile", length("dst"), tileVectors*f.lanes, func() {
			sums := zeros(tileVectors)
			sample, tap, left := moved(x), base("taps"), length("taps")
			for _, group := range []int{4, 2} {
				name := fmt.Sprint("group", group)
				consume(name, left, group*f.lanes, func() {
					phases := moved(fmt.Sprint("$", f.lanes))
					label(name + "_phase")
					addTaps(f, group, sums, sample, tap)
					emit("SUBS $1, %v", phases)
					emit("BNE %s_phase", name)
					advance(16*(group-1), sample, tap)
				})
			}
			countDown("single", left, 1, func() { addTaps(f, 1, sums, sample, tap) })
			f.store(dst, tileVectors*f.lanes, sums)
			advance(16*tileVectors, x)
		})
	})
}

// addTaps applies group taps that lie one vector apart. Such taps meet the same vectors of samples,
// so one load feeds up to group products, and the FMA units set the pace rather than the loads.
func addTaps(f format, group int, sums []vector, sample, tap register) {
	taps := newVectors(group)
	for g, v := range taps {
		emit("FMOV%s %d(%v), %v", f.letter, 16*g, tap, v)
	}
	cursor, span := moved(sample), len(sums)+group-1
	for first := 0; first < span; first += 4 {
		samples := f.load(cursor, min(4, span-first)*f.lanes)
		for g := range group {
			for i, v := range samples {
				if output := first + i - g; output >= 0 && output < len(sums) {
					f.do(fmla, sums[output], v, element{taps[g], 0})
				}
			}
		}
		free(samples...)
	}
	advance(f.size, sample, tap)
}

// spin emits a loop of 24 independent FMAs and nothing else, by which benchmarks measure the core's peak.
func spin() {
	function("spinNEON", "(rounds int)", func() {
		v := zeros(26)
		countDown("round", moved(argument("rounds")), 1, func() {
			for _, sum := range v[2:] {
				single.do(fmla, sum, v[0], v[1])
			}
		})
	})
}
