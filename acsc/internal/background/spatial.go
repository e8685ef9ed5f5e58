package background

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/acscflow/acscflow/acsc/internal/kernel"
	"github.com/acscflow/acscflow/acsc/internal/shape"
)

// A combination of channels with less than singular times the median variance holds no signal: an average reference or
// a duplicated channel leaves one. It is damped like the noisiest, not amplified.
const singular = 1e-3

// Mix returns the matrix that gives the channels one level and, if asked to, takes their correlations out.
// It is nil if the covariance is unknown. Of all such matrices it leaves each channel most like itself.
func (e *Estimate) Mix(channels int, decorrelate bool) []float64 {
	covariance := e.Covariance.Values()
	if covariance == nil {
		return nil
	}
	variances := make([]float64, channels)
	for c := range variances {
		variances[c] = covariance[c*channels+c]
	}
	gains, correlations := Gains(variances), mat.NewSymDense(channels, nil)
	for j := range channels {
		for k := 0; k < j && decorrelate; k++ {
			correlations.SetSym(j, k, gains[j]*gains[k]*covariance[j*channels+k])
		}
		correlations.SetSym(j, j, 1)
	}
	values, vectors := eigen(correlations)
	largest, least := values[channels-1], singular*max(values[channels/2], singular*singular*values[channels-1])
	for k := 0; values[k] < least; k++ {
		// The noise is added alike to all channels of an average, whatever their levels, as the reference spread each fault.
		empty := mat.Col(nil, k, vectors)
		floats.Mul(empty, gains)
		floats.Mul(empty, gains)
		shape.Normalise(empty)
		correlations.SymRankOne(correlations, largest, mat.NewVecDense(channels, empty))
	}
	if values[0] < least {
		values, vectors = eigen(correlations)
	}
	var scaled, mix mat.Dense
	scaled.Apply(func(_, k int, v float64) float64 { return v / math.Sqrt(max(values[k], least)) }, vectors)
	mix.Mul(&scaled, vectors.T())
	mix.Apply(func(_, c int, v float64) float64 { return v * gains[c] }, &mix)
	return mix.RawMatrix().Data
}

// eigen returns a matrix's eigenvalues in rising order, and its eigenvectors as columns; or else those of the identity.
func eigen(matrix *mat.SymDense) (values []float64, vectors *mat.Dense) {
	var factors mat.EigenSym
	if size := matrix.SymmetricDim(); !factors.Factorize(matrix, true) {
		ones := slices.Repeat([]float64{1}, size)
		return ones, mat.NewDense(size, size, Diagonal(ones))
	}
	vectors = new(mat.Dense)
	factors.VectorsTo(vectors)
	return factors.Values(nil), vectors
}

// Gains returns one over the root of each variance. A channel without signal gets the median gain.
func Gains(variances []float64) []float64 {
	live := slices.DeleteFunc(slices.Sorted(slices.Values(variances)), func(v float64) bool { return !(v > 1e-200) })
	gains, usual := make([]float64, len(variances)), 1.0
	if len(live) > 0 {
		usual = live[len(live)/2]
	}
	for c, variance := range variances {
		// Rounding leaves this little on a flat channel, and units differ by less.
		if !(variance > 1e-22*usual) {
			variance = usual
		}
		gains[c] = 1 / math.Sqrt(variance)
	}
	return gains
}

// Diagonal returns the square matrix that multiplies each channel by its gain.
func Diagonal(gains []float64) []float64 {
	matrix := make([]float64, len(gains)*len(gains))
	for c, gain := range gains {
		matrix[c*len(gains)+c] = gain
	}
	return matrix
}

// products returns the product of each row of x with each other.
func products(x []float64, rows int) []float64 {
	matrix := make([]float64, rows*rows)
	for j := range rows {
		for k := range j + 1 {
			matrix[j*rows+k] = kernel.Dot(shape.Row(x, rows, j), shape.Row(x, rows, k))
			matrix[k*rows+j] = matrix[j*rows+k]
		}
	}
	return matrix
}

// Covariance returns that of the channels behind a whitened trial, over the quieter half of the blocks that whole
// accepts, and relative to their power. It is nil if there is none.
func (w *Whitener) Covariance(whitened []float64, block int, whole func(start, stop int) bool) []float64 {
	type measured struct {
		start  int
		energy float64
	}
	var blocks []measured
	for start := 0; start+block <= len(whitened)/w.Channels; start += block {
		if whole(start, start+block) {
			blocks = append(blocks, measured{start, Energy(whitened, w.Channels, start, start+block)})
		}
	}
	slices.SortStableFunc(blocks, func(a, b measured) int { return cmp.Compare(a.energy, b.energy) })
	blocks = blocks[:(len(blocks)+1)/2]
	quiet := make([]float64, 0, w.Channels*block*len(blocks))
	for c := range w.Channels {
		for _, b := range blocks {
			quiet = append(quiet, shape.Row(whitened, w.Channels, c)[b.start:][:block]...)
		}
	}
	if !shape.Normalise(quiet) {
		return nil
	}
	unmixed := make([]float64, len(quiet))
	shape.Mix(unmixed, w.Unmix, quiet)
	floats.Scale(math.Sqrt(float64(w.Channels)), unmixed)
	return products(unmixed, w.Channels)
}
