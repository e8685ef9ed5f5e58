package acsc

import "github.com/acscflow/acscflow/acsc/internal/atoms/shape"

// Factors returns up to rank spatial patterns, each with its waveform of unit norm, the largest first. Their products
// add up to the atom, if rank is at least the Settings.Rank that it was learnt with.
func (a Atom) Factors(rank int) (patterns, waveforms [][]float64) {
	channels := max(a.Channels, 1)
	if len(a.Waveform) == 0 || len(a.Waveform)%channels != 0 {
		return nil, nil
	}
	for _, f := range shape.Factors(a.Waveform, channels, rank) {
		patterns, waveforms = append(patterns, f.Pattern), append(waveforms, f.Waveform)
	}
	return patterns, waveforms
}
