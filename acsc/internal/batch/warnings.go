package batch

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"
)

// explainSilence says why no activation is left.
func (r *descent) explainSilence() error {
	largest := slices.Max(r.measure(context.Background(), func(w *worker, n int) float64 {
		return r.gain * w.correlator.MaxCorrelation(r.book, r.signals[n], r.trials[n].weights)
	}))
	remedy := "lower lambda, or leave it to reg"
	switch {
	case r.settings.Robust() && slices.Max(r.largestCorrelations(context.Background()))*r.gain > 2*r.lambda:
		remedy = "the weights treat the waveforms as outliers, so raise alpha or the noise scale"
	case r.settings.Lambda > 0:
	case r.lambda == r.floor:
		remedy = "nothing stands out from the white noise; set lambda to look below it"
	default:
		remedy = "lower reg"
	}
	return fmt.Errorf("%w, because lambda is %.3g and no weighted correlation with an atom exceeds %.3g: %s",
		ErrNoActivations, r.lambda*r.scale, largest*r.scale, remedy)
}

func (r *descent) warnings() (warnings []string) {
	if r.offset() {
		warnings = append(warnings, "the trials' offset is larger than their variation, so the atoms mostly describe it: high-pass them first")
	}
	if r.silent() {
		return append(warnings, r.explainSilence().Error())
	}
	if r.stop == StopLimit && r.settings.Tolerance > 0 {
		warnings = append(warnings, fmt.Sprintf("the fit had not converged after %d iterations: allow more", r.settings.Iterations))
	}
	used := make([]bool, len(r.atoms))
	for i := range r.trials {
		for _, a := range r.trials[i].activations {
			used[a.Atom] = true
		}
	}
	for k := range used {
		if !used[k] && !r.frozen {
			warnings = append(warnings, fmt.Sprintf("atom %d has no activation, so its shape means nothing: ask for fewer atoms, or lower lambda", k))
		}
	}
	return warnings
}

// offset reports whether most trials have a mean above their standard deviation.
func (b *batch) offset() bool {
	count := 0
	for _, signal := range b.signals {
		if mean, sd := stat.PopMeanStdDev(signal, nil); math.Abs(mean) > sd {
			count++
		}
	}
	return 2*count > len(b.signals)
}
