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
	sums, scale := src, 1.0
	for _, width := range d.widths {
		sums = runningSums(dst, sums, width)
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

// runningSums returns the sum of every width neighbours of src. It writes them to dst, which may be src.
func runningSums(dst, src []float64, width int) []float64 {
	sum := floats.Sum(src[:width])
	entering := src[width:]
	leaving, out := src[:len(entering)], dst[:len(entering)]
	for i, v := range entering {
		change := v - leaving[i]
		out[i] = sum
		sum += change
	}
	dst[len(out)] = sum
	return dst[:len(out)+1]
}
