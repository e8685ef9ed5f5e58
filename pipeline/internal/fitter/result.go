package fitter

import (
	"slices"

	"github.com/acscflow/acscflow/acsc"
	"github.com/acscflow/acscflow/internal/measure"
	"github.com/acscflow/acscflow/schemas"
)

func resultAtoms(d acsc.Dictionary) (atoms []schemas.ResultAtom) {
	for _, atom := range d.Atoms {
		atoms = append(atoms, schemas.ResultAtom{
			ID: int32(atom.ID), PeakIndex: int32(atom.PeakIndex()), Waveform: atom.Waveform, Kind: string(atom.Kind), Whitening: d.Whitening.Filter,
			History: atom.History,
		})
	}
	return atoms
}

// newMeter takes the dictionary whose atoms a result already describes.
func newMeter(d acsc.Dictionary, r *schemas.Result) *measure.Meter {
	atoms := make([]measure.Atom, len(d.Atoms))
	for k, a := range d.Atoms {
		atoms[k] = measure.Atom{
			ID: a.ID, Waveform: a.Waveform, PeakChannel: int(r.Atoms[k].PeakChannel), PeakIndex: int(r.Atoms[k].PeakIndex), Rhythm: a.Kind == acsc.KindRhythm,
		}
	}
	return measure.NewMeter(atoms, max(len(r.Channels), 1), r.FitRateHz())
}

// measured returns the values of each of a trial's events, which last until the meter's next trial.
func measured(m *measure.Meter, t *acsc.Trial, code *acsc.Code) []measure.Values {
	m.Begin(t.Samples)
	for _, hole := range t.Masked {
		m.Mask(hole.Start, hole.Stop)
	}
	for _, e := range code.Events {
		m.Add(measure.Event{Atom: e.Atom, Peak: e.Peak, Offset: e.Offset, Amplitude: e.Amplitude})
	}
	return m.Measure()
}

// codedTrial copies a code into the columns of a result, with positions in the recording's numbering.
func codedTrial(t *schemas.Trial, code *acsc.Code, values []measure.Values, stride int) schemas.CodedTrial {
	activations, events := len(code.Activations), len(code.Events)
	coded := schemas.CodedTrial{
		TrialHead: t.TrialHead, Lambda: code.Lambda, Energy: code.Energy, ResidualEnergy: code.ResidualEnergy,
		Stride: int32(stride), Weights: blockMeans(code.Weights, stride),
		ActivationAtoms: make([]int32, activations), ActivationOnsets: make([]int64, activations), ActivationValues: make([]float64, activations),
		EventAtoms: make([]int32, events), EventPeaks: make([]int64, events), EventOffsets: make([]float64, events),
		EventAmplitudes: make([]float64, events), EventScores: make([]float64, events), EventWeights: make([]float64, events),
		EventMeasures: make([]float32, 0, events*measure.Count),
	}
	for i, a := range code.Activations {
		coded.ActivationAtoms[i], coded.ActivationOnsets[i], coded.ActivationValues[i] = int32(a.Atom), t.Start+int64(a.Onset), a.Value
	}
	for i, e := range code.Events {
		coded.EventAtoms[i], coded.EventPeaks[i], coded.EventOffsets[i] = int32(e.Atom), t.Start+int64(e.Peak), e.Offset
		coded.EventAmplitudes[i], coded.EventScores[i], coded.EventWeights[i] = e.Amplitude, e.Score, e.Weight
		coded.EventMeasures = append(coded.EventMeasures, values[i][:]...)
	}
	return coded
}

func blockMeans(weights []float32, stride int) []float32 {
	means := make([]float32, 0, len(weights)/stride+1)
	for block := range slices.Chunk(weights, stride) {
		var sum float32
		for _, weight := range block {
			sum += weight
		}
		means = append(means, min(sum/float32(len(block)), 1))
	}
	return means
}
