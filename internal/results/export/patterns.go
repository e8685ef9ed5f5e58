package export

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/acscflow/acscflow/internal/input/recording"
	"github.com/acscflow/acscflow/internal/results/store"
	"github.com/acscflow/acscflow/schemas"
)

type atomID struct {
	model string
	atom  int32
}

// groupAtom is the newest version of an atom that spans channels, and its events that the filter keeps.
type groupAtom struct {
	store.Atom
	rows       []store.Pattern
	events     int64
	amplitudes float64 // their sum, in volts where the channel has a voltage
}

// writePatterns writes each group's atoms as MNE's evoked responses, numbered as the arrays of writeAtoms are.
func (j *job) writePatterns(ctx context.Context) error {
	atoms, err := j.groupAtoms(ctx)
	if err != nil {
		return err
	}
	models := distinct(j.atoms, func(a store.Atom) string { return a.Model })
	for i, model := range models {
		var responses []evoked
		var rows []store.Pattern
		for _, row := range j.atoms {
			if a := atoms[atomID{row.Model, row.Atom}]; row.Model == model && len(a.rows) > 0 && a.events > 0 {
				responses, rows = append(responses, a.evoked(j.names.Of(model, row.Atom))), a.rows
			}
		}
		if len(responses) == 0 {
			continue
		}
		var channels []evokedChannel
		for _, p := range rows {
			channels = append(channels, evokedChannel{p.Channel, recording.Volts(p.Unit) > 0})
		}
		name := "atoms-ave.fif"
		if len(models) > 1 {
			name = fmt.Sprintf("atoms_%d-ave.fif", i)
		}
		err := j.create(name, func(w io.Writer) error {
			_, err := w.Write(encodeEvoked(channels, rows[0].RateHz, responses))
			return err
		})
		if err != nil {
			return err
		}
	}
	return nil
}

func (s *selection) groupAtoms(ctx context.Context) (map[atomID]*groupAtom, error) {
	atoms, grouped := map[atomID]*groupAtom{}, false
	for _, a := range s.atoms {
		atoms[atomID{a.Model, a.Atom}] = &groupAtom{Atom: a}
	}
	for p, err := range store.Patterns(s.dir, store.Without("whitening")) {
		if failure := cmp.Or(err, ctx.Err()); failure != nil {
			return nil, failure
		}
		if a := atoms[atomID{p.Model, p.Atom}]; a != nil && a.DictionaryVersion == p.DictionaryVersion && len(p.Waveform) == len(a.Waveform) {
			a.rows, grouped = append(a.rows, p), true
		}
	}
	if !grouped {
		return atoms, nil
	}
	for _, a := range atoms {
		slices.SortFunc(a.rows, func(p, q store.Pattern) int { return cmp.Compare(p.ChannelIndex, q.ChannelIndex) })
	}
	for e, err := range store.Events(s.dir, store.Without("id", "timestamp")) {
		if failure := cmp.Or(err, ctx.Err()); failure != nil {
			return nil, failure
		}
		if a := atoms[atomID{e.Model, e.Atom}]; a != nil && s.keeps(&e) {
			a.events++
			a.amplitudes += math.Abs(e.Amplitude) * cmp.Or(recording.Volts(s.channelOf(&e).Unit), 1)
		}
	}
	return atoms, nil
}

// evoked scales the atom to its mean event. All its voltages are on one scale, so one gain serves them.
func (a *groupAtom) evoked(name string) evoked {
	zero := min(max(int(a.PeakIndex), 0), len(a.Waveform)-1)
	gain := a.amplitudes / float64(a.events) / cmp.Or(math.Abs(a.Waveform[zero]), 1)
	e := evoked{comment: fmt.Sprint("atom_", a.Atom.Atom), averaged: int32(min(a.events, math.MaxInt32)), zero: int32(zero)}
	if name != "" { // as a tag, since two atoms may share it. MNE reads comments as Latin-1.
		e.comment += "/" + schemas.EscapeToken(name)
	}
	for _, p := range a.rows {
		row := make([]float32, len(p.Waveform))
		for i, v := range p.Waveform {
			row[i] = float32(gain * float64(v))
		}
		e.rows = append(e.rows, row)
	}
	return e
}
