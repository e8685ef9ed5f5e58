package report

import (
	"context"
	"iter"
	"maps"
	"slices"

	"github.com/acscflow/acscflow/internal/results/names"
	"github.com/acscflow/acscflow/internal/results/store"
	"github.com/acscflow/acscflow/schemas"
)

// folder reads each table once, and hands every row to the findings of its recording.
type folder struct {
	dir        string
	recordings []*findings // by name
	byName     map[string]*findings
	strays     int64 // events of no recording in the table
}

// each visits a table's rows until the context ends.
func each[R any](ctx context.Context, rows iter.Seq2[R, error], visit func(*R)) error {
	var current R
	count := 0
	for row, err := range rows {
		count++
		if err == nil && count%1024 == 0 {
			err = ctx.Err()
		}
		if err != nil {
			return err
		}
		current = row
		visit(&current)
	}
	return ctx.Err()
}

func readFolder(ctx context.Context, dir string) (*folder, error) {
	f := &folder{dir: dir, byName: map[string]*findings{}}
	for _, read := range []func(context.Context) error{f.readChannels, f.readAtoms, f.readExtent, f.readEvents, f.readWeights, f.readGaps} {
		if err := read(ctx); err != nil {
			return nil, err
		}
	}
	for _, s := range f.recordings {
		s.finish()
	}
	return f, nil
}

// channel returns nil for a channel that is not in the recordings table.
func (f *folder) channel(recording, name string) (*findings, *channel) {
	if s := f.byName[recording]; s != nil {
		return s, s.byName[name]
	}
	return nil, nil
}

func (f *folder) readChannels(ctx context.Context) error {
	err := each(ctx, store.Recordings(f.dir), func(r *store.Recording) {
		if f.byName[r.Recording] == nil {
			f.byName[r.Recording] = newFindings(r.Recording)
		}
		f.byName[r.Recording].addChannel(r)
	})
	for _, name := range slices.Sorted(maps.Keys(f.byName)) {
		s := f.byName[name]
		s.cohorts, f.recordings = formCohorts(s.channels), append(f.recordings, s)
	}
	return err
}

func (f *folder) readAtoms(ctx context.Context) error {
	atoms, err := readAtoms(ctx, f.dir)
	byModel := map[string][]*learnt{}
	for _, id := range slices.SortedFunc(maps.Keys(atoms), names.Atom.Compare) {
		byModel[id.Model] = append(byModel[id.Model], atoms[id])
	}
	for _, s := range f.recordings {
		s.adopt(byModel)
	}
	return err
}

func (f *folder) readExtent(ctx context.Context) error {
	err := each(ctx, store.TrialWeights(f.dir, store.Without("weights")), func(w *store.Weights) {
		if s, c := f.channel(w.Recording, w.Channel); c != nil {
			s.addExtent(c, w)
		}
	})
	for _, s := range f.recordings {
		if s.time.start >= s.time.stop {
			s.time = timeline{0, 1}
		}
	}
	return err
}

func (f *folder) readEvents(ctx context.Context) error {
	var s *findings
	err := each(ctx, store.Events(f.dir, store.Without(append([]string{"id", "timestamp"}, measureColumns...)...)), func(e *event) {
		if s == nil || s.name != e.Recording {
			s = f.byName[e.Recording]
		}
		if s == nil {
			f.strays++
		} else {
			s.addEvent(e)
		}
	})
	for _, s := range f.recordings {
		s.rankAtoms()
	}
	return err
}

func (f *folder) readWeights(ctx context.Context) error {
	return each(ctx, store.TrialWeights(f.dir), func(w *store.Weights) {
		if s, c := f.channel(w.Recording, w.Channel); c != nil {
			s.addWeights(c, w)
		}
	})
}

func (f *folder) readGaps(ctx context.Context) error {
	return each(ctx, store.Gaps(f.dir), func(g *store.Gap) {
		if s, c := f.channel(g.Recording, g.Channel); c != nil && g.Reason != schemas.GapExcluded.String() { // that is no fault of the channel
			s.time.spread(&c.gap, ratio(float64(g.Start), c.RateHz), ratio(float64(g.Stop), c.RateHz))
		}
	})
}
