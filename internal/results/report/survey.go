package report

import (
	"cmp"
	"context"
	"iter"
	"maps"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/acscflow/acscflow/internal/results/store"
)

// survey is what the tables add up to. Its size depends on the channels and atoms, not on the length of signal.
type survey struct {
	dir       string
	channels  []*channel
	lanes     []*cohort
	byName    map[channelName]*channel
	atoms     []*atom // those with the most events first
	byID      map[atomID]*atom
	time      timeline
	worst     []artifact
	unmatched int64 // events whose channel or atom is not in its table
	weak      int64 // rows of the first release that it told users to leave out
	lags      map[[2]*atom]*lagCounts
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

func newSurvey(ctx context.Context, dir string) (*survey, error) {
	s := &survey{dir: dir, byName: map[channelName]*channel{}, byID: map[atomID]*atom{}, lags: map[[2]*atom]*lagCounts{}}
	for _, read := range []func(context.Context) error{s.readChannels, s.readAtoms, s.readPeakChannels, s.readExtent, s.readEvents, s.readWeights, s.readGaps} {
		if err := read(ctx); err != nil {
			return nil, err
		}
	}
	for _, l := range s.lanes {
		l.gatherTime()
		l.findDrowned(s.time)
	}
	return s, nil
}

func (s *survey) readChannels(ctx context.Context) error {
	err := each(ctx, store.Recordings(s.dir), func(r *store.Recording) {
		if name := (channelName{r.Recording, r.Channel}); s.byName[name] == nil {
			s.byName[name] = newChannel(*r)
			s.channels = append(s.channels, s.byName[name])
		}
	})
	slices.SortStableFunc(s.channels, func(a, b *channel) int { return cmp.Compare(a.Recording.Recording, b.Recording.Recording) })
	if len(s.recordings()) > 1 {
		for _, c := range s.channels {
			c.label = c.Recording.Recording + ": " + c.Channel
		}
	}
	s.lanes = formLanes(s.channels, len(s.recordings()) > 1)
	return err
}

func (s *survey) recordings() []string {
	var names []string
	for _, c := range s.channels {
		names = append(names, c.Recording.Recording)
	}
	return slices.Compact(names)
}

func (s *survey) readAtoms(ctx context.Context) error {
	newest := map[string]int64{}
	err := each(ctx, store.Atoms(s.dir), func(row *store.Atom) {
		if len(row.Waveform) == 0 || !(row.RateHz > 0) {
			return
		}
		id := atomID{row.Model, row.Atom}
		if s.byID[id] == nil {
			s.byID[id] = newAtom(*row)
		}
		s.byID[id].addVersion(*row)
		newest[row.Model] = max(newest[row.Model], row.DictionaryVersion)
	})
	s.atoms = slices.Collect(maps.Values(s.byID))
	for _, a := range s.atoms {
		a.retired = a.DictionaryVersion < newest[a.Model]
		a.label = atomLabel(a.Atom, len(newest) > 1)
	}
	return err
}

func (s *survey) readExtent(ctx context.Context) error {
	s.time = timeline{math.Inf(1), math.Inf(-1)}
	err := each(ctx, store.TrialWeights(s.dir, store.Without("weights")), func(w *store.Weights) {
		if c := s.byName[channelName{w.Recording, w.Channel}]; c != nil {
			c.first = min(c.first, ratio(float64(w.Start), w.RateHz))
			c.stop = max(c.stop, ratio(float64(w.Start+int64(w.Samples)), w.RateHz))
			c.longestCore = max(c.longestCore, int64(w.Samples))
			s.time = timeline{min(s.time.start, c.first), max(s.time.stop, c.stop)}
		}
	})
	if s.time.start >= s.time.stop {
		s.time = timeline{0, 1}
	}
	return err
}

// blockSeconds is when a block of weights begins.
func blockSeconds(w *store.Weights, block int) float64 {
	start, _ := w.Block(block)
	return ratio(float64(start), w.RateHz)
}

func (s *survey) readWeights(ctx context.Context) error {
	return each(ctx, store.TrialWeights(s.dir), func(w *store.Weights) {
		c := s.byName[channelName{w.Recording, w.Channel}]
		if c == nil {
			return
		}
		for from := 0; from < len(w.Weights); from++ {
			to := from
			for to < len(w.Weights) && w.Weights[to] > 0 {
				to++
			}
			s.time.spread(&c.coded, blockSeconds(w, from), blockSeconds(w, to))
			if c.lane.hiddenFrom > 0 && c.inLaneUnit(w.Lambda) > c.lane.hiddenFrom {
				s.time.spread(&c.loud, blockSeconds(w, from), blockSeconds(w, to))
			}
			from = to
		}
		c.lane.lambdas.add(c.inLaneUnit(w.Lambda))
		sums := &c.clean
		for from, to := range w.Artifacts() {
			sums = &c.spoilt
			found := artifact{channel: c, from: blockSeconds(w, from), to: blockSeconds(w, to)}
			s.time.spread(&c.artifact, found.from, found.to)
			for _, weight := range w.Weights[from:to] {
				found.severity -= math.Log(float64(weight))
			}
			s.worst = keepWorst(s.worst, found)
		}
		sums.add(w)
	})
}

func (s *survey) readGaps(ctx context.Context) error {
	return each(ctx, store.Gaps(s.dir), func(g *store.Gap) {
		if c := s.byName[channelName{g.Recording, g.Channel}]; c != nil {
			s.time.spread(&c.gap, ratio(float64(g.Start), c.RateHz), ratio(float64(g.Stop), c.RateHz))
		}
	})
}

func (s *survey) readEvents(ctx context.Context) error {
	random := rand.New(rand.NewPCG(1, 2))
	var c *channel
	var a *atom
	err := each(ctx, store.Events(s.dir, store.Without("id", "timestamp")), func(e *event) {
		if c == nil || c.Channel != e.Channel || c.Recording.Recording != e.Recording {
			c = s.byName[channelName{e.Recording, e.Channel}]
		}
		if a == nil || a.Atom.Atom != e.Atom || a.Model != e.Model {
			a = s.byID[atomID{e.Model, e.Atom}]
		}
		if c == nil || a == nil {
			s.unmatched++
			return
		}
		bin := s.time.bin(e.TimeS)
		c.events++
		if e.DictionaryVersion <= a.unjudgedUntil && (e.Score < firstReleaseScore || e.Weight < store.ArtifactWeight) {
			s.weak++
		}
		if a.transient() {
			c.lane.transients[bin]++
			s.pair(c.lane, a, e.TimeS)
		}
		if a.transient() && a.Lambda == 0 {
			c.lane.activations.add(c.inLaneUnit(ratio(e.Amplitude, a.peak())))
		}
		a.addEvent(c, e, bin, random)
	})
	s.atoms = slices.DeleteFunc(s.atoms, func(a *atom) bool { return a.retired && a.events == 0 })
	slices.SortFunc(s.atoms, func(a, b *atom) int {
		return cmp.Or(cmp.Compare(b.events, a.events), cmp.Compare(a.Model, b.Model), cmp.Compare(a.Atom.Atom, b.Atom.Atom))
	})
	for _, a := range s.atoms {
		a.chooseHome(s.lanes)
	}
	for _, l := range s.lanes {
		if l.members[0].givenPenalty() == "" {
			l.hiddenFrom = l.activations.quantile(0.5)
		}
	}
	return err
}
