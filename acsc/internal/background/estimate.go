package background

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/acscflow/acscflow/acsc/internal/kernel"
)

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

// Estimate is what trials have shown of the background: the means of their log spectra and of their covariances. Each
// counts alike, whatever its level, so a noisy stretch cannot take it over. Its size does not grow with their number.
type Estimate struct {
	// Spectrum is the log power in windows of one atom, and Periods counts the trials' rhythms: see Peak.Counted.
	Spectrum, Periods Mean
	// Covariance is between the channels, by rows. It stays empty for one channel.
	Covariance Mean
}

// Means lists the parts of the estimate.
func (e *Estimate) Means() [3]*Mean { return [3]*Mean{&e.Spectrum, &e.Periods, &e.Covariance} }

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

// Energy sums the squares of all channels from start to stop.
func Energy(x []float64, channels, start, stop int) float64 {
	sum, samples := 0.0, len(x)/channels
	for row := 0; row < len(x); row += samples {
		sum += kernel.Dot(x[row+start:row+stop], x[row+start:])
	}
	return sum
}
