package acsc

import (
	"context"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// FirstModel returns the model that the coding of a signal starts from. Detect, `acscflow run` and the fitter all choose theirs here.
//
// Without given atoms, it learns from the trials that draw returns. Given atoms are kept, and draw is called only if
// they lack something that signal can tell: a group's spatial whitening, the λ of a Reg, or an atom's Kind.
func FirstModel(ctx context.Context, s Settings, given Dictionary, draw func() ([]Trial, error)) (*Model, error) {
	lacksSpatial := s.Channels > 1 && len(given.Whitening.Spatial) == 0
	lacksLambda := s.Reg > 0 && given.Lambda == 0 && s.Lambda == 0
	if len(given.Atoms) > 0 && !lacksSpatial && !lacksLambda && !slices.ContainsFunc(given.Atoms, mayBeRhythm) {
		return NewModel(s, given)
	}
	trials, err := draw()
	if err != nil {
		return nil, err
	}
	if len(given.Atoms) == 0 {
		return Learn(ctx, s, trials, nil)
	}
	calibrated, err := Calibrate(ctx, s, given.Atoms, trials)
	if err != nil {
		return nil, err
	}
	given.Atoms = append(calibrated.Atoms, slices.DeleteFunc(slices.Clone(given.Atoms), func(a Atom) bool { return !a.Asleep })...)
	if lacksSpatial {
		given.Whitening = calibrated.Whitening
	}
	if lacksLambda {
		given.Lambda = calibrated.Lambda
	}
	return NewModel(s, given)
}

// mayBeRhythm reports whether an atom of unknown kind goes on to both its ends, as cycles do: each outer quarter
// holds a fifth of its share of the energy.
func mayBeRhythm(atom Atom) bool {
	d, quarter := atom.Waveform, len(atom.Waveform)/4
	first, last := d[:quarter], d[len(d)-quarter:]
	return atom.Kind == "" && min(floats.Dot(first, first), floats.Dot(last, last)) > floats.Dot(d, d)/20
}
