package report

import (
	"context"
	"math"

	"github.com/acscflow/acscflow/internal/results/store"
)

type versionID struct {
	atomID
	version int64
}

// version is an atom as it once was. A group's has a row for each channel, by name.
type version struct {
	store.Atom
	rows map[string][]float64
}

// on returns the atom as it appears on one channel.
func (v version) on(c *channel) store.Atom {
	if c != nil && v.rows != nil {
		v.Waveform = v.rows[c.Channel]
	}
	return v.Atom
}

// lookUp fills in the versions that wanted has keys for.
func (s *survey) lookUp(ctx context.Context, wanted map[versionID]version) error {
	err := each(ctx, store.Atoms(s.dir), func(a *store.Atom) {
		key := versionID{atomID{a.Model, a.Atom}, a.DictionaryVersion}
		if _, ok := wanted[key]; ok {
			wanted[key] = version{Atom: *a}
		}
	})
	if err != nil {
		return err
	}
	return each(ctx, store.Patterns(s.dir, store.Without("whitening")), func(p *store.Pattern) {
		key := versionID{atomID{p.Model, p.Atom}, p.DictionaryVersion}
		if v, ok := wanted[key]; ok {
			v.rows = withRow(v.rows, p)
			wanted[key] = v
		}
	})
}

func withRow(rows map[string][]float64, p *store.Pattern) map[string][]float64 {
	if rows == nil {
		rows = map[string][]float64{}
	}
	rows[p.Channel] = make([]float64, len(p.Waveform))
	for i, v := range p.Waveform {
		rows[p.Channel][i] = float64(v)
	}
	return rows
}

// readPeakChannels finds where the newest version of each group's atom is largest.
func (s *survey) readPeakChannels(ctx context.Context) error {
	nearest := map[*atom]float64{}
	return each(ctx, store.Patterns(s.dir, store.Without("whitening")), func(p *store.Pattern) {
		a := s.byID[atomID{p.Model, p.Atom}]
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
