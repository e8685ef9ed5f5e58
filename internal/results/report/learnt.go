package report

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/dsp/fourier"
	"gonum.org/v1/gonum/floats"

	"github.com/acscflow/acscflow/acsc"
	"github.com/acscflow/acscflow/internal/results/names"
	"github.com/acscflow/acscflow/internal/results/store"
	"github.com/acscflow/acscflow/internal/results/traces"
)

// learnt is an atom's newest version and its history, which all recordings of its model share.
type learnt struct {
	store.Atom
	name        string // that a person gave it, if any
	peakChannel string // in a group, the channel that Waveform is of
	retired     bool   // absent from its model's newest dictionary

	// unjudgedUntil is the last version without a kind. The release that stored it wrote weak matches as events too.
	unjudgedUntil int64

	versions int64
	history  []int64 // every stride-th version
	stride   int64
}

// readAtoms returns every atom of a folder.
func readAtoms(ctx context.Context, dir string) (map[names.Atom]*learnt, error) {
	given, err := names.Load(dir)
	if err != nil {
		return nil, err
	}
	atoms, newest := map[names.Atom]*learnt{}, map[string]int64{}
	err = each(ctx, store.Atoms(dir, store.Without("whitening", "history")), func(row *store.Atom) {
		if len(row.Waveform) == 0 || !(row.RateHz > 0) {
			return
		}
		id := names.Atom{Model: row.Model, Number: row.Atom}
		if atoms[id] == nil {
			atoms[id] = &learnt{Atom: *row, name: given[id], stride: 1}
		}
		atoms[id].addVersion(*row)
		newest[row.Model] = max(newest[row.Model], row.DictionaryVersion)
	})
	if err != nil {
		return nil, err
	}
	for _, a := range atoms {
		a.retired = a.DictionaryVersion < newest[a.Model]
	}
	return atoms, readPeakChannels(ctx, dir, atoms)
}

// readPeakChannels finds where the newest version of each group's atom is largest.
func readPeakChannels(ctx context.Context, dir string, atoms map[names.Atom]*learnt) error {
	nearest := map[*learnt]float64{}
	return each(ctx, store.Patterns(dir, store.Without("whitening")), func(p *store.Pattern) {
		a := atoms[names.Atom{Model: p.Model, Number: p.Atom}]
		if a == nil || a.DictionaryVersion != p.DictionaryVersion || p.PeakIndex < 0 || int(p.PeakIndex) >= len(p.Waveform) {
			return
		}
		// The atoms table holds the row of that channel, which need not be the very highest while two are nearly equal.
		nearness := 1 / (1 + math.Abs(float64(p.Waveform[p.PeakIndex])-a.peak()))
		if nearness > nearest[a] {
			nearest[a], a.peakChannel = nearness, p.Channel
		}
	})
}

func (a *learnt) id() names.Atom { return names.Atom{Model: a.Model, Number: a.Atom.Atom} }
func (a *learnt) ignored() bool  { return a.name == names.Ignore }

func (a *learnt) versionID(version int64) traces.VersionID {
	return traces.VersionID{Model: a.Model, Atom: a.Atom.Atom, Version: version}
}

// title is what a reader is shown, such as "Atom 0 (normal)".
func (a *learnt) title(severalModels bool) string {
	title := fmt.Sprint("Atom ", a.Atom.Atom)
	if severalModels {
		title += " of " + a.Model
	}
	if a.name != "" && !a.ignored() {
		title += " (" + a.name + ")"
	}
	return title
}

func (a *learnt) transient() bool  { return a.Kind == string(acsc.KindTransient) }
func (a *learnt) seconds() float64 { return float64(len(a.Waveform)) / a.RateHz }

func (a *learnt) addVersion(row store.Atom) {
	if row.DictionaryVersion > a.DictionaryVersion {
		a.Atom = row
	}
	if row.Kind == "" {
		a.unjudgedUntil = max(a.unjudgedUntil, row.DictionaryVersion)
	}
	if a.versions%a.stride == 0 {
		a.history = append(a.history, row.DictionaryVersion)
	}
	a.versions++
	if len(a.history) > versionsShown {
		for i := 0; 2*i < len(a.history); i++ {
			a.history[i] = a.history[2*i]
		}
		a.history, a.stride = a.history[:(len(a.history)+1)/2], 2*a.stride
	}
}

// lineage returns evenly spaced versions, from the oldest to the newest.
func (a *learnt) lineage() []int64 {
	versions := append(slices.Clone(a.history), a.DictionaryVersion)
	slices.Sort(versions)
	return slices.Compact(versions)
}

// match returns the delay at which another version is most like the newest, and their correlation there.
// Versions are compared thus because an atom moves within its window, and a broad one changes its peak.
func (a *learnt) match(other []float64) (delay int, correlation float64) {
	for lag := 1 - len(other); lag < len(a.Waveform); lag++ {
		from, to := max(lag, 0), min(lag+len(other), len(a.Waveform))
		if product := floats.Dot(a.Waveform[from:to], other[from-lag:to-lag]); product > correlation {
			delay, correlation = lag, product
		}
	}
	return delay, ratio(correlation, floats.Norm(a.Waveform, 2)*floats.Norm(other, 2))
}

// peak is the waveform where events are timed, which need not be its very highest sample.
func (a *learnt) peak() float64  { return a.Waveform[a.peakIndex()] }
func (a *learnt) peakIndex() int { return min(max(int(a.PeakIndex), 0), len(a.Waveform)-1) }

// spectrum returns the waveform's power relative to its highest, at multiples of stepHz.
func (a *learnt) spectrum() (power []float64, stepHz float64) {
	padded := make([]float64, 1<<int(math.Ceil(math.Log2(float64(8*len(a.Waveform))))))
	copy(padded, a.Waveform)
	for _, c := range fourier.NewFFT(len(padded)).Coefficients(nil, padded) {
		power = append(power, real(c)*real(c)+imag(c)*imag(c))
	}
	floats.Scale(ratio(1, floats.Max(power)), power)
	return power, a.RateHz / float64(len(padded))
}

func (a *learnt) peakHz() float64 {
	power, stepHz := a.spectrum()
	return stepHz * float64(floats.MaxIdx(power))
}

// edgeLevel is the RMS of the louder end of the waveform, as a share of its peak.
func (a *learnt) edgeLevel() float64 {
	n := max(len(a.Waveform)/20, 1)
	louder := max(floats.Norm(a.Waveform[:n], 2), floats.Norm(a.Waveform[len(a.Waveform)-n:], 2))
	return ratio(louder/math.Sqrt(float64(n)), floats.Norm(a.Waveform, math.Inf(1)))
}
