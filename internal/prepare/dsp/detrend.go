package dsp

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

const (
	widthCycles    = 0.41 // a running mean's width, in cycles of the cut-off
	fastestDetrend = 0.04 // cycles a sample; above it whole-sample widths miss the cut-off, and plain taps are few
)

// detrender is a linear-phase FIR high-pass whose cost does not grow with its length.
// It subtracts a trend: four running means in cascade, sharpened by three taps so as to follow cubics exactly.
type detrender struct {
	widths  [4]int
	spacing int     // of the sharpening taps
	side    float64 // they are −side, 1 + 2 side, −side
}

// newDetrender picks the whole-sample sizes whose gain at the cut-off, in cycles a sample, is nearest to ½.
func newDetrender(cutoff float64) *detrender {
	width := int(widthCycles / cutoff)
	var best *detrender
	for narrow := width - 1; narrow <= width+1; narrow++ {
		for wide := narrow; wide <= narrow+1; wide++ {
			for spacing := width - 1; spacing <= width+1; spacing++ {
				variance := float64(narrow*narrow+wide*wide-2) / 6
				d := &detrender{[4]int{narrow, narrow, wide, wide}, spacing, variance / float64(2*spacing*spacing)}
				if best == nil || math.Abs(d.gain(cutoff)-0.5) < math.Abs(best.gain(cutoff)-0.5) {
					best = d
				}
			}
		}
	}
	return best
}

func (d *detrender) gain(frequency float64) float64 {
	trend := 1 + 2*d.side*(1-math.Cos(2*math.Pi*frequency*float64(d.spacing)))
	for _, width := range d.widths {
		trend *= math.Sin(math.Pi*frequency*float64(width)) / (float64(width) * math.Sin(math.Pi*frequency))
	}
	return 1 - trend
}

func (d *detrender) reach() (past, future int) {
	half := d.widths[0] + d.widths[2] - 2 + d.spacing
	return half, half
}

func (d *detrender) apply(dst, src []float64, _ place) {
	sums, scale := nestedSums(dst, src, d.widths), 1.0
	for _, width := range d.widths {
		scale /= float64(width)
	}
	half, _ := d.reach()
	n := len(src) - 2*half
	x, centre, after := src[half:][:n], sums[d.spacing:][:n], sums[2*d.spacing:][:n]
	centreGain, sideGain := scale*(1+2*d.side), scale*d.side
	dst = dst[:n]
	for i, before := range dst {
		dst[i] = x[i] - centreGain*centre[i] + sideGain*(before+after[i])
	}
}

// runningSum gives the sum of every width neighbours of a signal, and can stop midway. Its dst may be its src.
type runningSum struct {
	width, next int
	sum         float64
}

func (r *runningSum) begin(src []float64) { r.sum = floats.Sum(src[:r.width]) }

func (r *runningSum) advance(dst, src []float64, stop int) {
	sum, entering := r.sum, src[r.next+r.width:stop+r.width]
	leaving, out := src[r.next:][:len(entering)], dst[r.next:][:len(entering)]
	for i, v := range entering {
		change := v - leaving[i]
		out[i] = sum
		sum += change
	}
	r.sum, r.next = sum, stop
}

func (r *runningSum) finish(dst, src []float64) []float64 {
	r.advance(dst, src, len(src)-r.width)
	dst[r.next] = r.sum
	return dst[:r.next+1]
}

// nestedSums returns the running sums of running sums, four deep, in dst. Each sum waits for the addition before it,
// so the four go in one loop, each a width behind the last, in little more than the time of one.
func nestedSums(dst, src []float64, widths [4]int) []float64 {
	var stages [4]runningSum
	in, lead := src, widths[1]+widths[2]+widths[3]
	n := len(src) - widths[0] - lead
	for i := range stages {
		if i > 0 {
			in, lead = dst, lead-widths[i]
		}
		stages[i].width = widths[i]
		stages[i].begin(in)
		stages[i].advance(dst, in, lead)
	}
	a, b, c, d := &stages[0], &stages[1], &stages[2], &stages[3]
	leaving, outA, outB, outC, outD := src[a.next:][:n], dst[a.next:][:n], dst[b.next:][:n], dst[c.next:][:n], dst[:n]
	sumA, sumB, sumC, sumD := a.sum, b.sum, c.sum, d.sum
	for i, v := range src[a.next+a.width:][:n] {
		changeA, changeB, changeC, changeD := v-leaving[i], sumA-outB[i], sumB-outC[i], sumC-outD[i]
		outA[i], outB[i], outC[i], outD[i] = sumA, sumB, sumC, sumD
		sumA, sumB, sumC, sumD = sumA+changeA, sumB+changeB, sumC+changeC, sumD+changeD
	}
	for i, sum := range [...]float64{sumA, sumB, sumC, sumD} {
		stages[i].sum, stages[i].next = sum, stages[i].next+n
		src = stages[i].finish(dst, src)
	}
	return src
}
