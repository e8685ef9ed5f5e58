package text

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/acscflow/acscflow/internal/input/recording"
)

// Layout is what another file says about numbers that are separated by spaces.
type Layout struct {
	Channels               int
	SkipLines, SkipColumns int
	DecimalComma           bool
}

func (l Layout) open(f recording.File, growing bool) (*input, dialect, error) {
	d := dialect{spaces, '.'}
	if l.DecimalComma {
		d.decimal = ','
	}
	in, err := newInput(f, growing)
	if err != nil {
		return nil, d, err
	}
	for range l.SkipLines {
		if _, ok := in.line(); !ok {
			return nil, d, cmp.Or(in.failure(), recording.ErrNoSamples)
		}
	}
	return in, d, nil
}

// Table returns the track of a file with one line a sample. It is empty until it is scanned.
func (l Layout) Table(f recording.File, growing bool) (*Table, error) {
	in, d, err := l.open(f, growing)
	if err != nil {
		return nil, err
	}
	roles := append(make([]role, l.SkipColumns), slices.Repeat([]role{signal}, l.Channels)...)
	all := &lane{timeColumn: -1, dateColumn: -1}
	for c := range l.Channels {
		all.channels = append(all.channels, l.SkipColumns+c)
	}
	return newTable(in, d, roles, []*lane{all}, headLine{offset: in.offset(), number: int64(l.SkipLines) + 1}), nil
}

// Rows returns the track of a file with one line a channel, and its number of samples.
func (l Layout) Rows(f recording.File, info *recording.Info) (*Rows, int64, error) {
	in, d, err := l.open(f, false)
	if err != nil {
		return nil, 0, err
	}
	r := &Rows{in: in, dialect: d}
	samples, err := r.scan(in.offset(), l.SkipColumns, info)
	if err == nil && len(r.rows) != l.Channels {
		err = fmt.Errorf("claims %d channels, but its data file has %d lines of numbers: correct the header, or export it again", l.Channels, len(r.rows))
	}
	return r, samples, err
}
