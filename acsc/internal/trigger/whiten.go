package trigger

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/acscflow/acscflow/acsc/internal/kernel"
	"github.com/acscflow/acscflow/acsc/internal/robust"
)

const (
	// whiteFloor is white noise that is added to the background, as a share of its power, so that whitening does not undo the band.
	whiteFloor = 0.3
	mixFloor   = 0.05 // the same between channels, which an average reference makes dependent

	longestOrder = 32
	mostWindows  = 512
)

// whitener makes the background white in time, by one filter for all channels, and then between channels.
type whitener struct {
	filter []float64  // the error of an autoregressive prediction
	mix    *mat.Dense // the inverse Cholesky factor of the channels' covariance
}

// newWhitener fits the background from windows of times × channels. Each counts alike, however loud, so events and artifacts count little.
func newWhitener(windows []*mat.Dense) whitener {
	length, channels := windows[0].Dims()
	gains := make([]float64, channels)
	for c := range gains {
		var sample robust.Sample
		for _, window := range windows {
			sample.Add(mat.Norm(window.ColView(c), 2))
		}
		if scale := sample.Quantile(0.5); scale > 0 {
			gains[c] = 1 / scale
		}
	}
	w := whitener{filter: predictionError(autocorrelation(windows, gains, min(max(length/4, 1), longestOrder)))}

	covariance, scale := mat.NewSymDense(channels, nil), mat.NewDiagDense(channels, gains)
	for _, window := range windows {
		var x mat.Dense
		x.Mul(w.inTime(window), scale)
		if norm := mat.Norm(&x, 2); norm > 0 {
			covariance.SymRankK(covariance, 1/(norm*norm), x.T())
		}
	}
	floor := mixFloor*mat.Trace(covariance)/float64(channels) + 1e-12
	for c := range channels {
		covariance.SetSym(c, c, covariance.At(c, c)+floor)
	}
	var cholesky mat.Cholesky
	var upper, inverse mat.TriDense
	cholesky.Factorize(covariance) // which the floor makes positive definite
	cholesky.UTo(&upper)
	_ = inverse.InverseTri(&upper)
	w.mix = new(mat.Dense)
	w.mix.Mul(scale, &inverse)
	return w
}

func autocorrelation(windows []*mat.Dense, gains []float64, order int) []float64 {
	length, _ := windows[0].Dims()
	sum, one, x := make([]float64, order+1), make([]float64, order+1), make([]float64, length)
	for _, window := range windows {
		clear(one)
		for c, gain := range gains {
			for i := range x {
				x[i] = gain * window.At(i, c) * math.Sin(math.Pi*(float64(i)+0.5)/float64(length))
			}
			for lag := range one {
				one[lag] += kernel.Dot(x[lag:], x)
			}
		}
		if one[0] > 0 {
			floats.AddScaled(sum, 1/one[0], one)
		}
	}
	sum[0] = sum[0]*(1+whiteFloor) + 1e-12
	return sum
}

// predictionError solves the Yule–Walker equations by Levinson's recursion.
func predictionError(r []float64) []float64 {
	a, power := []float64{1}, r[0]
	for m := 1; m < len(r); m++ {
		reflection := 0.0
		for j, v := range a {
			reflection -= v * r[m-j] / power
		}
		a = append(a, 0)
		reversed := slices.Clone(a)
		slices.Reverse(reversed)
		floats.AddScaled(a, reflection, reversed)
		power *= 1 - reflection*reflection
	}
	return a
}

func (w whitener) order() int { return len(w.filter) - 1 }

// inTime filters a window, whose first times serve only as the past.
func (w whitener) inTime(window *mat.Dense) *mat.Dense {
	length, channels := window.Dims()
	white := make([]float64, (length-w.order())*channels)
	for lag, a := range w.filter {
		kernel.Axpy(white, a, window.RawMatrix().Data[(w.order()-lag)*channels:][:len(white)])
	}
	return mat.NewDense(length-w.order(), channels, white)
}

// apply whitens a window.
func (w whitener) apply(window *mat.Dense) []float64 {
	var white mat.Dense
	white.Mul(w.inTime(window), w.mix)
	return white.RawMatrix().Data
}

// taps is the adjoint of apply: ⟨taps(s), x⟩ = ⟨s, apply(x)⟩. So a detector need not whiten.
func (w whitener) taps(white []float64) []float64 {
	channels, _ := w.mix.Dims()
	var mixed mat.Dense
	mixed.Mul(mat.NewDense(len(white)/channels, channels, white), w.mix.T())
	taps := make([]float64, len(white)+w.order()*channels)
	for lag, a := range w.filter {
		kernel.Axpy(taps[(w.order()-lag)*channels:], a, mixed.RawMatrix().Data)
	}
	return taps
}
