package main

import "fmt"

// searches emits the loops that look for values.
func searches() {
	largest(single)
	largest(double)
	peaks()
	loose()
}

// largest emits Max. It compares and selects, since fmax keeps any NaN, and fmaxnm a signalling one.
func largest(f format) {
	function("max"+f.suffix, fmt.Sprintf("(x []float%[1]d, floor float%[1]d) float%[1]d", 8*f.size), func() {
		x, tops := base("x"), []vector{f.broadcast(argument("floor"))}
		for range 7 {
			tops = append(tops, copied(tops[0]))
		}
		sweep(length("x"), len(tops)*f.lanes, 1, func(values int) {
			loaded, greater := f.load(x, values), newVector()
			if values < f.lanes { // the cleared lanes must not count
				map[int]format{4: single, 8: double}[values*f.size].spread(loaded[0], loaded[0], 0)
			}
			for i, v := range loaded {
				f.do(fcmgt, greater, v, tops[i])
				native("VBIT", "B16", tops[i], v, greater)
			}
		})
		best := f.fold(fmax, tops)
		for lanes := f.lanes; lanes > 1; lanes /= 2 {
			f.do(fmaxp, best, best, best)
		}
		emit("FMOV%s %v, %s", f.letter, best, argument("ret"))
	})
}

// peaks emits Peaks for whole runs of 32 indices. Most runs lie below the floor, and cost one comparison.
func peaks() {
	function("peakRunsNEON", "(dst []int32, x []float32, floor float32) int", func() {
		x, left, floor := base("x"), length("x"), single.broadcast(argument("floor"))
		emit("SUB $2, %v", left)
		advance(4, x)
		listRuns(left, 32, func(bits *bitPacker) {
			values, tops := single.load(x, 32), newVectors(4)
			for i, top := range tops {
				single.do(fmax, top, values[2*i], values[2*i+1])
			}
			top := single.fold(fmax, tops)
			fmaxv.emit(top, top)
			emit("FCMPS %v, %v", floor, top)
			emit("BLS next") // not taken for a NaN, which may hide a peak
			free(tops...)

			neighbours := func(shift int) []vector {
				cursor := newRegister()
				emit("SUB $%d, %v, %v", 4*(32-shift), x, cursor)
				return single.load(cursor, 32)
			}
			before, after := neighbours(-1), neighbours(1)
			for i, v := range values {
				single.do(fcmge, before[i], v, before[i])
				single.do(fcmgt, after[i], v, after[i])
				single.do(fcmgt, v, v, floor)
				native("VAND", "B16", v, v, before[i])
				native("VAND", "B16", v, v, after[i])
			}
			bits.pack(single, values)
		})
	})
}

// loose emits Loose for whole runs of 16 indices.
func loose() {
	function("looseRunsNEON", "(dst []int32, x, lower, grad []float64) int", func() {
		x, lower, grad, zero := base("x"), base("lower"), base("grad"), zeros(1)[0]
		listRuns(length("x"), 16, func(bits *bitPacker) {
			held, bounds, slopes := double.load(x, 16), double.load(lower, 16), double.load(grad, 16)
			for i, v := range held {
				double.do(fcmge, v, bounds[i], v)
				double.do(fcmge, slopes[i], slopes[i], zero)
				native("VAND", "B16", v, v, slopes[i])
			}
			bits.pack(double, held)
			emit("EOR $0xffff, %v", bits.dst)
		})
	})
}

// bitPacker turns the results of comparisons into one bit a lane, for which NEON has no instruction.
type bitPacker struct {
	dst register
	// places holds 1, 2, 4 … 128, twice.
	places vector
}

// pack takes the masks of 16 or 32 numbers, and overwrites them.
func (p *bitPacker) pack(f format, masks []vector) {
	for size := f.size; size > 1; size /= 2 {
		for i := range len(masks) / 2 {
			native("VUZP1", "B16", masks[i], masks[2*i], masks[2*i+1])
		}
		masks = masks[:len(masks)/2]
	}
	for _, v := range masks {
		native("VAND", "B16", v, v, p.places)
	}
	sums := masks[0]
	native("VADDP", "B16", sums, sums, masks[len(masks)-1])
	native("VADDP", "B16", sums, sums, sums)
	native("VADDP", "B16", sums, sums, sums)
	emit("VMOV %s[0], %v", sums.as(map[int]string{1: "H", 2: "S"}[len(masks)]), p.dst)
}

// listRuns emits a loop over runs of indices that lists in dst those whose bits test sets, and returns how
// many there are. test may jump to the label "next" if there is none.
func listRuns(left register, run int, test func(*bitPacker)) {
	dst, start := base("dst"), moved("ZR")
	bits := &bitPacker{dst: newRegister(), places: filled(moved("$0x8040201008040201"))}
	countDown("run", left, run, func() {
		test(bits)
		index := newRegister()
		emit("CBZ %v, next", bits.dst)
		label("record")
		emit("RBIT %v, %v", bits.dst, index)
		emit("CLZ %v, %[1]v", index)
		emit("ADD %v, %v", start, index)
		emit("MOVW.P %v, 4(%v)", index, dst)
		emit("SUB $1, %v, %v", bits.dst, index)
		emit("ANDS %v, %v", index, bits.dst)
		emit("BNE record")
		label("next")
		advance(run, start)
	})
	emit("SUB %v, %v", base("dst"), dst)
	emit("LSR $2, %v", dst)
	emit("MOVD %v, %s", dst, argument("ret"))
}
