package background

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/acscflow/acscflow/acsc/internal/atoms/shape"
	"github.com/acscflow/acscflow/acsc/internal/kernel"
)

// A combination of channels with less than singular times the median variance holds no signal: an average reference or
// a duplicated channel leaves one. It is damped like the noisiest, not amplified.
const singular = 1e-3

// Mean is the mean of vectors from several trials. Means add up and fade. The zero value is empty.
type Mean struct {
	Trials float64
	Sum    []float64
}

// Add adds a vector as the given number of trials. An empty one counts for nothing.
func (m *Mean) Add(values []float64, trials float64) { m.add(values, trials, trials) }

func (m *Mean) add(values []float64, factor, trials float64) {
	if len(values) == 0 {
		return
	}
	if len(m.Sum) != len(values) {
		*m = Mean{Sum: make([]float64, len(values))}
	}
	kernel.Axpy(m.Sum, factor, values)
	m.Trials += trials
}

// Values returns the mean, or nil if it is empty.
func (m *Mean) Values() []float64 {
	if !(m.Trials > 1e-100) {
		return nil
	}
	return floats.ScaleTo(make([]float64, len(m.Sum)), 1/m.Trials, m.Sum)
}

// Estimate is what trials have shown of the background. Each counts alike, whatever its level.
type Estimate struct {
	// Spectrum is the log power in windows of one atom, and FineSpectrum in windows that resolve a rhythm.
	Spectrum, FineSpectrum Mean
	// Covariance is between the channels, by rows. It stays empty for one channel.
	Covariance Mean
}

// Means lists the parts of the estimate.
func (e *Estimate) Means() [3]*Mean { return [3]*Mean{&e.Spectrum, &e.FineSpectrum, &e.Covariance} }

// Merge adds other, each of whose trials stands for the given number.
func (e *Estimate) Merge(other *Estimate, trials float64) {
	for i, mean := range other.Means() {
		if mean.Trials > 0 {
			e.Means()[i].add(mean.Sum, trials, trials*mean.Trials)
		}
	}
}

// Scale multiplies the weight of every trial by factor.
func (e *Estimate) Scale(factor float64) {
	for _, mean := range e.Means() {
		mean.Trials *= factor
		floats.Scale(factor, mean.Sum)
	}
}

// Assume adds the background that a whitener implies, for atoms of the given length.
func (e *Estimate) Assume(w *Whitener, length int, trials float64) {
	if len(w.Filter) > 1 {
		// Taking the floor off again leaves the filter as it is.
		power := powerResponse(w.Filter, Bins(length))
		least := max(floats.Min(power), 1e-12)
		for bin, gain := range power {
			power[bin] = math.Log(max((1+stopBand)*least/max(gain, least)-stopBand, 1e-6))
		}
		e.Spectrum.Add(power, trials)
	}
	if w.Unmix != nil {
		e.Covariance.Add(products(w.Unmix, w.Channels), trials)
	}
}

func exponentials(logs []float64) []float64 {
	for i, v := range logs {
		logs[i] = math.Exp(v)
	}
	return logs
}

// Filter returns the whitening filter for atoms of the given length, or nil if the spectrum is unknown.
func (e *Estimate) Filter(length int) []float64 {
	if power := exponentials(e.Spectrum.Values()); power != nil {
		return inverseRoot(power, length)
	}
	return nil
}

// CorrelationTime returns that of the background once a filter has been applied. It exceeds 1 as far as the
// band falls short of the Nyquist frequency.
func (e *Estimate) CorrelationTime(filter []float64) float64 {
	power := exponentials(e.Spectrum.Values())
	if power != nil && len(filter) > 1 {
		floats.Mul(power, powerResponse(filter, len(power)))
	}
	return correlationTime(power)
}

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

// Energy sums the squares of all channels from start to stop.
func Energy(x []float64, channels, start, stop int) float64 {
	sum, samples := 0.0, len(x)/channels
	for row := 0; row < len(x); row += samples {
		sum += kernel.Dot(x[row+start:row+stop], x[row+start:])
	}
	return sum
}
