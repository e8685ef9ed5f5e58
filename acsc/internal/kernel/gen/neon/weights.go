package main

import "fmt"

// weights emits the loops of the E-step, for multiples of four values. Their Go twins say what they compute.
func weights() {
	squareSums()
	raise()
	spline()
}

func squareSums() {
	f := double
	function("squareSumsNEON", "(squares, sums, x []float64, gain, limit float64)", func() {
		squares, sums, x := base("squares"), base("sums"), base("x")
		gain, limit := f.broadcast(argument("gain")), f.broadcast(argument("limit"))
		total, zero := f.broadcast(fmt.Sprintf("(%v)", sums)), zeros(1)[0]
		advance(8, sums)
		sweep(length("x"), 8, 4, func(values int) {
			loaded, carry := f.load(x, values), newVector()
			for _, v := range loaded {
				f.do(fmul, v, v, v)
				f.do(fmul, v, v, gain)
			}
			f.store(squares, values, loaded)
			// A scan within each vector, and then across them, where only one addition waits for the last.
			for _, v := range loaded {
				f.do(fmin, v, v, limit)
				native("VZIP1", "D2", carry, zero, v)
				f.do(fadd, v, v, carry)
				f.spread(carry, v, 1)
				f.do(fadd, v, v, total)
				f.do(fadd, total, total, carry)
			}
			f.store(sums, values, loaded)
		})
	})
}

func raise() {
	f := double
	function("raiseNEON", "(dst []float64, gain float64, high, low []float64)", func() {
		from, to, high, low, gain := base("dst"), base("dst"), base("high"), base("low"), f.broadcast(argument("gain"))
		sweep(length("dst"), 16, 4, func(values int) {
			tops, highs, lows := f.load(from, values), f.load(high, values), f.load(low, values)
			for i, v := range highs {
				f.do(fsub, v, v, lows[i])
				f.do(fmul, v, v, gain)
				f.do(fmax, tops[i], tops[i], v)
			}
			f.store(to, values, tops)
		})
	})
}

// spline stops at the first four values of which one lies beyond the segments, and returns how many it did.
func spline() {
	const segmentShift = 48
	f := double
	function("splineNEON", "(values []float64, segments [][4]float64, first int) int", func() {
		values, segments, count, first := base("values"), base("segments"), length("segments"), moved(argument("first"))
		edge := newRegister()
		emit("LSL $%d, %v, %v", segmentShift, first, edge)
		lowest, fractionMask := filled(edge), filled(moved(fmt.Sprintf("$%#x", 1<<segmentShift-1)))
		countDown("four", length("values"), 4, func() {
			var rows [4]register
			for i := range rows {
				rows[i] = newRegister()
				emit("MOVHU %d(%v), %v", 8*i+segmentShift/8, values, rows[i])
				emit("SUBS %v, %v", first, rows[i])
				emit("CSEL LT, ZR, %v, %[1]v", rows[i])
				emit("CMP %v, %v", count, rows[i])
				emit("BGE four_done")
				emit("ADD %v<<5, %v, %[1]v", rows[i], segments)
			}
			var results [2]vector
			low, high := loadPair(values, 0)
			for i, fraction := range []vector{low, high} {
				f.do(fmax, fraction, fraction, lowest)
				native("VAND", "B16", fraction, fraction, fractionMask)
				ucvtf(segmentShift).emit(fraction, fraction)
				results[i] = cubics(rows[2*i], rows[2*i+1], fraction)
			}
			emit("FSTPQ.P (%v, %v), 32(%v)", results[0], results[1], values)
		})
		emit("SUB %v, %v", base("values"), values)
		emit("LSR $3, %v", values)
		emit("MOVD %v, %s", values, argument("ret"))
	})
}

// cubics evaluates in each lane, by Horner's rule, the cubic whose coefficients lie at that lane's row.
func cubics(row0, row1 register, at vector) vector {
	var first, second [2]vector
	first[0], first[1] = loadPair(row0, 0)
	second[0], second[1] = loadPair(row1, 0)
	c := newVectors(4)
	for power, v := range c {
		native([]string{"VZIP1", "VZIP2"}[power%2], "D2", v, first[power/2], second[power/2])
	}
	for power := 2; power >= 0; power-- {
		double.do(fmla, c[power], c[power+1], at)
	}
	return c[0]
}
