package traces

import (
	"cmp"
	"context"
	"maps"
	"slices"

	"github.com/acscflow/acscflow/internal/results/store"
)

// VersionID is a key of the atoms table.
type VersionID struct {
	Model   string
	Atom    int32
	Version int64
}

// VersionOf names the waveform that an activation is a factor on.
func VersionOf(z *store.Activation) VersionID { return VersionID{z.Model, z.Atom, z.DictionaryVersion} }

// Version is an atom as it once was.
type Version struct {
	store.Atom
	Rows map[string][]float64 // a group's atom, by channel; nil for a channel that is coded alone
}

// On returns the atom as it appears on one channel.
func (v Version) On(channel string) store.Atom {
	if v.Rows != nil {
		v.Waveform = v.Rows[channel]
	}
	return v.Atom
}

// Versions holds the versions that a picture needs.
type Versions map[VersionID]Version

// LookUp fills in the versions that have a key, from a folder's tables.
func (vs Versions) LookUp(ctx context.Context, dir string) error {
	var numbers []int64
	for id := range maps.Keys(vs) {
		numbers = append(numbers, id.Version)
	}
	slices.Sort(numbers)
	options := []store.ReadOption{store.Without("whitening", "history"), store.Near("dictionary_version", func(lowest, highest int64) bool {
		i, _ := slices.BinarySearch(numbers, lowest)
		return i < len(numbers) && numbers[i] <= highest
	})}
	for a, err := range store.Atoms(dir, options...) {
		if err := cmp.Or(err, ctx.Err()); err != nil {
			return err
		}
		id := VersionID{a.Model, a.Atom, a.DictionaryVersion}
		if _, ok := vs[id]; ok {
			vs[id] = Version{Atom: a}
		}
	}
	for p, err := range store.Patterns(dir, options...) {
		if err := cmp.Or(err, ctx.Err()); err != nil {
			return err
		}
		id := VersionID{p.Model, p.Atom, p.DictionaryVersion}
		if v, ok := vs[id]; ok {
			vs[id] = v.with(&p)
		}
	}
	return nil
}

func (v Version) with(p *store.Pattern) Version {
	if v.Rows == nil {
		v.Rows = map[string][]float64{}
	}
	row := make([]float64, len(p.Waveform))
	for i, value := range p.Waveform {
		row[i] = float64(value)
	}
	v.Rows[p.Channel] = row
	return v
}

// AddTo adds an activation, whose value is in a unit, to the fit of a channel that it spans. The fit begins at the sample first.
func (vs Versions) AddTo(fit []float64, first int64, c *Channel, z *store.Activation, unit string) {
	value, waveform := Convert(z.Value, unit, c.Unit), vs[VersionOf(z)].On(c.Channel).Waveform
	offset := z.Onset - first
	for i := max(-offset, 0); i < min(int64(len(waveform)), int64(len(fit))-offset); i++ {
		fit[offset+i] += value * waveform[i]
	}
}
