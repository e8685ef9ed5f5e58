package main

// fourier emits the steps of kernel.Bank's transform. Their Go twins there say what they compute.
func fourier() {
	halve()
	quarters("splitNEON", split)
	quarters("joinNEON", join)
	openLeaves()
	product()
}

// number is four complex numbers. The arithmetic frees or overwrites its operands.
type number struct{ re, im vector }

// factor is four complex numbers, or one for all lanes.
type factor struct{ re, im operand }

// sumAndGap returns a + b and a − b.
func sumAndGap(a, b vector) (sum, gap vector) {
	sum = single.result(fadd, a, b)
	single.do(fsub, b, a, b)
	free(a)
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
func (a number) times(w factor, conjugate bool) number {
	toRe, toIm := fmls, fmla
	if conjugate {
		toRe, toIm = fmla, fmls
	}
	p := number{single.result(fmul, a.re, w.re), single.result(fmul, a.im, w.re)}
	single.do(toRe, p.re, a.im, w.im)
	single.do(toIm, p.im, a.re, w.im)
	free(a.re, a.im)
	return p
}

// powers holds w, w² and w³.
type powers [3]factor

func split(q [4]number, w powers) [4]number {
	evenSum, evenGap := q[0].plusMinus(q[2].times(w[1], false))
	oddSum, oddGap := q[1].times(w[0], false).plusMinus(q[3].times(w[2], false))
	q[0], q[1] = evenSum.plusMinus(oddSum)
	q[2], q[3] = evenGap.plusMinusI(oddGap)
	return q
}

func join(q [4]number, w powers) [4]number {
	evenSum, oddSum := q[0].plusMinus(q[1])
	evenGap, oddGap := q[2].plusMinus(q[3])
	q[0], q[2] = evenSum.plusMinus(evenGap)
	q[3], q[1] = oddSum.plusMinusI(oddGap)
	return [4]number{q[0], q[1].times(w[0], true), q[2].times(w[1], true), q[3].times(w[2], true)}
}

// planes points to the real and the imaginary parts of an array.
type planes struct{ re, im register }

// load returns the eight complex numbers at an offset in bytes.
func (p planes) load(offset int) (a, b number) {
	a.re, b.re = loadPair(p.re, offset)
	a.im, b.im = loadPair(p.im, offset)
	return a, b
}

// store frees eight complex numbers, and moves the pointers past them.
func (p planes) store(a, b number) {
	emit("FSTPQ.P (%v, %v), 32(%v)", a.re, b.re, p.re)
	emit("FSTPQ.P (%v, %v), 32(%v)", a.im, b.im, p.im)
	free(a.re, a.im, b.re, b.im)
}

func (p planes) loadLeaf(offset int) (q [4]number) {
	q[0], q[1] = p.load(offset)
	q[2], q[3] = p.load(offset + 32)
	return q
}

func (p planes) storeLeaf(q [4]number) {
	p.store(q[0], q[1])
	p.store(q[2], q[3])
}

func halve() {
	function("halveNEON", "(low, high []float32)", func() {
		from, to := bases("low", "high"), bases("low", "high")
		countDown("vectors", length("low"), 16, func() {
			low, high, sums := single.load(from[0], 16), single.load(from[1], 16), newVectors(4)
			for i, sum := range sums {
				single.do(fadd, sum, low[i], high[i])
				single.do(fsub, high[i], low[i], high[i])
			}
			single.store(to[0], 16, sums)
			single.store(to[1], 16, high)
		})
	})
}

// quarters emits a pass that applies butterfly across the four quarters of each block.
func quarters(name string, butterfly func([4]number, powers) [4]number) {
	function(name, "(re, im []float32, roots []complex64, quarter int)", func() {
		roots, quarter := base("roots"), moved(argument("quarter"))
		// A block ends where its last quarter does, so those pointers lead from one block to the next.
		q := [4]planes{3: {base("re"), base("im")}}
		countDown("block", length("roots"), 3, func() {
			q[0] = planes{moved(q[3].re), moved(q[3].im)}
			q[1], q[2] = planes{newRegister(), newRegister()}, planes{newRegister(), newRegister()}
			for i := range 3 {
				emit("ADD %v<<2, %v, %v", quarter, q[i].re, q[i+1].re)
				emit("ADD %v<<2, %v, %v", quarter, q[i].im, q[i+1].im)
			}
			var w powers
			for i := range w {
				root := single.load(roots, 2)[0]
				w[i] = factor{element{root, 0}, element{root, 1}}
			}
			countDown("vectors", moved(quarter), 8, func() {
				var a, b [4]number
				for i := range q {
					a[i], b[i] = q[i].load(0)
				}
				a, b = butterfly(a, w), butterfly(b, w)
				for i := range q {
					q[i].store(a[i], b[i])
				}
			})
		})
	})
}

// leafStep applies one of the two steps within a leaf, whose roots differ from lane to lane.
// roots points to those of a pair of leaves.
func leafStep(butterfly func([4]number, powers) [4]number, q [4]number, roots register, leaf, step int) [4]number {
	var w powers
	parts := make([]vector, 2*len(w))
	for i := range parts {
		parts[i] = newVector()
		emit("FMOVQ %d(%v), %v", 32*(len(parts)*step+i)+16*leaf, roots, parts[i])
	}
	for i := range w {
		w[i] = factor{parts[2*i], parts[2*i+1]}
	}
	defer free(parts...)
	return butterfly(q, w)
}

// transpose transposes the 4 × 4 matrix of four vectors.
func transpose(q [4]number) [4]number {
	swap := func(arrangement string, a, b *vector) {
		even := newVector()
		native("VTRN1", arrangement, even, *a, *b)
		native("VTRN2", arrangement, *b, *a, *b)
		free(*a)
		*a = even
	}
	plane := func(a, b, c, d *vector) {
		swap("S4", a, b)
		swap("S4", c, d)
		swap("D2", a, c)
		swap("D2", b, d)
	}
	plane(&q[0].re, &q[1].re, &q[2].re, &q[3].re)
	plane(&q[0].im, &q[1].im, &q[2].im, &q[3].im)
	return q
}

// openLeaves takes two leaves of 16 a pass, as their roots are laid out.
func openLeaves() {
	function("openLeavesNEON", "(re, im, roots []float32)", func() {
		values, roots := planes{base("re"), base("im")}, base("roots")
		countDown("pair", length("re"), 32, func() {
			for leaf := range 2 {
				q := leafStep(split, values.loadLeaf(0), roots, leaf, 0)
				values.storeLeaf(leafStep(split, transpose(q), roots, leaf, 1))
			}
			advance(384, roots)
		})
	})
}

func product() {
	function("productNEON", "(dstRe, dstIm, re, im, filterRe, filterIm, roots []float32)", func() {
		dst, values := planes{base("dstRe"), base("dstIm")}, planes{base("re"), base("im")}
		filter, roots := planes{base("filterRe"), base("filterIm")}, base("roots")
		countDown("pair", length("re"), 32, func() {
			for leaf := range 2 {
				q := values.loadLeaf(64 * leaf)
				for i, w := range filter.loadLeaf(64 * leaf) {
					q[i] = q[i].times(factor{w.re, w.im}, false)
					free(w.re, w.im)
				}
				q = leafStep(join, q, roots, leaf, 1)
				dst.storeLeaf(leafStep(join, transpose(q), roots, leaf, 0))
			}
			advance(128, values.re, values.im, filter.re, filter.im)
			advance(384, roots)
		})
	})
}
