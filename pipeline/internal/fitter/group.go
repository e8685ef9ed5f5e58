package fitter

import (
	"slices"

	"github.com/acscflow/acscflow/acsc"
	"github.com/acscflow/acscflow/internal/cutting/segment"
	"github.com/acscflow/acscflow/internal/measure"
	"github.com/acscflow/acscflow/schemas"
)

// groupOf returns the channels of a trial's group, or nil for a channel that is coded alone.
func groupOf(rows []schemas.Trial) (names []string) {
	for i := 0; i < len(rows) && rows[i].Group != ""; i++ {
		names = append(names, rows[i].Channel)
	}
	return names
}

// describeGroup adds the channels to a result, and gives each atom its factors and its waveform on its largest channel.
func describeGroup(result *schemas.Result, rows []schemas.Trial, d acsc.Dictionary, rank int) {
	width := len(d.Whitening.Spatial) / len(rows)
	for c := range rows {
		channel := schemas.ResultChannel{Name: rows[c].Channel, Unit: rows[c].Unit}
		for _, v := range d.Whitening.Spatial[c*width:][:width] {
			channel.Whitening = append(channel.Whitening, float32(v))
		}
		result.Channels = append(result.Channels, channel)
	}
	for k, atom := range d.Atoms {
		a := &result.Atoms[k]
		patterns, courses := atom.Factors(rank)
		a.PeakChannel, a.Patterns, a.Courses = int32(atom.PeakChannel()), slices.Concat(patterns...), slices.Concat(courses...)
		a.Waveform = make([]float64, result.AtomLength)
		for i, v := range a.OnChannel(atom.PeakChannel()) {
			a.Waveform[i] = float64(v)
		}
	}
}

// codedRows returns a row for each channel of a trial, in that channel's unit.
// The last has all the events and activations, so that they come from one coding even if a crash parts the rows.
func codedRows(rows []schemas.Trial, code *acsc.Code, values []measure.Values, d acsc.Dictionary, stride int) []schemas.CodedTrial {
	if len(rows) == 1 {
		return []schemas.CodedTrial{codedTrial(&rows[0], code, values, stride)}
	}
	gains, core := segment.Gains(rows), len(code.Weights)/len(rows)
	atoms, peakGains := map[int]acsc.Atom{}, map[int32]float64{}
	for _, atom := range d.Atoms {
		atoms[atom.ID], peakGains[int32(atom.ID)] = atom, gains[atom.PeakChannel()]
	}
	coded := make([]schemas.CodedTrial, len(rows))
	for c := range rows {
		own := acsc.Code{Weights: code.Weights[c*core:][:core], Lambda: code.Lambda / gains[c]}
		own.Energy, own.ResidualEnergy = energies(&rows[c], code.Activations, atoms, gains[c])
		if c == len(rows)-1 {
			own.Activations, own.Events = code.Activations, code.Events
			for i, e := range code.Events {
				values[i] = values[i].Scaled(1 / peakGains[int32(e.Atom)])
			}
		}
		coded[c] = codedTrial(&rows[c], &own, values, stride)
	}
	last := &coded[len(rows)-1]
	for i, atom := range last.EventAtoms {
		last.EventAmplitudes[i] /= peakGains[atom]
	}
	for i, atom := range last.ActivationAtoms {
		last.ActivationValues[i] /= peakGains[atom]
	}
	return coded
}

// energies returns the sums of squares of one channel's core, before and after its group's activations are taken off.
func energies(t *schemas.Trial, activations []acsc.Activation, atoms map[int]acsc.Atom, gain float64) (energy, residual float64) {
	rest := slices.Clone(t.Samples)
	for _, a := range activations {
		waveform := atoms[a.Atom].Waveform
		length := len(waveform) / int(t.Members)
		under, value := rest[a.Onset:][:length], a.Value/gain
		for i, v := range waveform[int(t.Member)*length:][:length] {
			under[i] -= float32(value * v)
		}
	}
	for hole := range slices.Chunk(t.Masked, 2) {
		clear(rest[hole[0]:hole[1]])
	}
	for i := t.CoreStart - t.Start; i < t.CoreStop-t.Start; i++ {
		energy += float64(t.Samples[i]) * float64(t.Samples[i])
		residual += float64(rest[i]) * float64(rest[i])
	}
	return energy, residual
}
