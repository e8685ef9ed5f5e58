package report

import (
	"context"
	"math"
	"slices"

	"github.com/acscflow/acscflow/internal/results/store"
)

const (
	stretchAtoms  = 16 // a stretch's length, in atom lengths
	stretchPoints = 4096
)

// excerpt is a piece of one channel with everything that was fitted to it.
type excerpt struct {
	Channel, Unit string
	Artifact      bool // chosen as one of the worst
	Start, Stop   float64
	Signal        *curve // nil without the source
	Fit, Weights  *curve
	Events        []marker
	Artifacts     [][2]float64

	channel     *channel
	first, stop int64 // at the atoms' rate
	atomLength  int64
	activations []store.Activation
	weights     []float64
}

type marker struct {
	Time, Amplitude, Score float64
	Channel, Unit          string
	Atom                   int // an index into the summary's atoms
}

// stretches returns an example of each leading atom, then the worst artifacts.
func (s *survey) stretches(ctx context.Context, signals *sources) ([]*excerpt, error) {
	chosen := s.chooseStretches()
	for _, read := range []func(context.Context, []*excerpt) error{s.markEvents, s.gatherWeights, s.gatherActivations} {
		if err := read(ctx, chosen); err != nil {
			return nil, err
		}
	}
	versions := map[versionID]version{}
	for _, st := range chosen {
		for _, z := range st.activations {
			versions[versionOf(z)] = version{}
		}
	}
	if err := s.lookUp(ctx, versions); err != nil {
		return nil, err
	}
	for _, st := range chosen {
		step := 1 / st.channel.FitRateHz
		st.Signal = newCurve(st.Start, step, signals.fitted(st.channel, st.first, len(st.weights)), stretchPoints)
		st.Fit = newCurve(st.Start, step, st.reconstruct(versions), stretchPoints)
		st.Weights = newCurve(st.Start, step, st.weights, stretchPoints)
	}
	return chosen, nil
}

func (s *survey) chooseStretches() []*excerpt {
	var chosen []*excerpt
	add := func(c *channel, from, to float64, artifact bool) {
		st := s.newStretch(c, from, to)
		if st == nil || !artifact && slices.ContainsFunc(chosen, func(o *excerpt) bool { return o.channel == c && o.first < st.stop && st.first < o.stop }) {
			return
		}
		st.Artifact = artifact
		chosen = append(chosen, st)
	}
	for i, a := range s.atoms {
		if a.home == nil || len(chosen) == examplesShown || i > 0 && !a.recurs() {
			continue
		}
		at := ratio(float64(a.home.examples.usual().sample), a.home.channel.RateHz)
		add(a.home.channel, at, at, false)
	}
	if i := slices.IndexFunc(s.channels, func(c *channel) bool { return c.codedSeconds() > 0 }); len(chosen) == 0 && i >= 0 {
		middle := (s.channels[i].first + s.channels[i].stop) / 2
		add(s.channels[i], middle, middle, false)
	}
	for _, worst := range s.worst {
		add(worst.channel, worst.from, worst.to, true)
	}
	return chosen
}

// newStretch centres on [from, to) seconds, or shows its beginning if it is too long.
func (s *survey) newStretch(c *channel, from, to float64) *excerpt {
	if c.codedSeconds() == 0 || !(c.FitRateHz > 0) {
		return nil
	}
	rate, atomLength := c.FitRateHz, c.longestCore/stretchAtoms+1 // a model of noise has no atoms
	if i := slices.IndexFunc(s.atoms, func(a *atom) bool { return a.Model == c.Model }); i >= 0 {
		atomLength = int64(len(s.atoms[i].Waveform))
	}
	seconds := min(float64(stretchAtoms*atomLength)/rate, c.stop-c.first)
	start := min((from+to-seconds)/2, from-seconds/4)
	first := int64(math.Round(max(min(start, c.stop-seconds), c.first) * rate))
	stop := first + int64(math.Round(seconds*rate))
	return &excerpt{Channel: c.label, Unit: c.Unit, Start: float64(first) / rate, Stop: float64(stop) / rate,
		channel: c, first: first, stop: stop, atomLength: atomLength, weights: make([]float64, stop-first)}
}

// member returns the channel of a name if it is coded together with the stretch's own, or else nil.
func (st *excerpt) member(recording, channel string) *channel {
	if st.channel.Recording.Recording != recording {
		return nil
	}
	return st.channel.lane.member(channel)
}

// near skips the parts of a table that no stretch needs.
func near(column string, stretches []*excerpt, span func(*excerpt) (first, stop int64)) store.ReadOption {
	return store.Near(column, func(lowest, highest int64) bool {
		return slices.ContainsFunc(stretches, func(st *excerpt) bool {
			first, stop := span(st)
			return lowest < stop && first <= highest
		})
	})
}

func (s *survey) markEvents(ctx context.Context, stretches []*excerpt) error {
	span := func(st *excerpt) (int64, int64) {
		return int64(st.Start * st.channel.RateHz), int64(st.Stop*st.channel.RateHz) + 1
	}
	return each(ctx, store.Events(s.dir, store.Without("id", "timestamp"), near("sample", stretches, span)), func(e *event) {
		for _, st := range stretches {
			if e.TimeS < st.Start || e.TimeS >= st.Stop {
				continue
			}
			if c := st.member(e.Recording, e.Channel); c != nil {
				st.Events = append(st.Events, marker{e.TimeS, e.Amplitude, e.Score, c.Channel, c.Unit, slices.Index(s.atoms, s.byID[atomID{e.Model, e.Atom}])})
			}
		}
	})
}

func (s *survey) gatherWeights(ctx context.Context, stretches []*excerpt) error {
	span := func(st *excerpt) (int64, int64) { return st.first - st.channel.longestCore, st.stop }
	return each(ctx, store.TrialWeights(s.dir, near("start", stretches, span)), func(w *store.Weights) {
		for _, st := range stretches {
			if w.Start >= st.stop || w.Start+int64(w.Samples) <= st.first || st.member(w.Recording, w.Channel) != st.channel {
				continue
			}
			for from, to := range w.Artifacts() {
				st.Artifacts = append(st.Artifacts, [2]float64{blockSeconds(w, from), blockSeconds(w, to)})
			}
			for i, weight := range w.Weights {
				from, to := w.Block(i)
				for t := max(from, st.first); t < min(to, st.stop); t++ {
					st.weights[t-st.first] = float64(weight)
				}
			}
		}
	})
}

func (s *survey) gatherActivations(ctx context.Context, stretches []*excerpt) error {
	span := func(st *excerpt) (int64, int64) { return st.first - st.atomLength, st.stop }
	return each(ctx, store.Activations(s.dir, near("onset", stretches, span)), func(z *store.Activation) {
		for _, st := range stretches {
			if first, stop := span(st); z.Onset >= first && z.Onset < stop && st.member(z.Recording, z.Channel) != nil {
				st.activations = append(st.activations, *z)
			}
		}
	})
}

func versionOf(z store.Activation) versionID {
	return versionID{atomID{z.Model, z.Atom}, z.DictionaryVersion}
}

func (st *excerpt) reconstruct(versions map[versionID]version) []float64 {
	fit := make([]float64, st.stop-st.first)
	for _, z := range st.activations {
		value := convert(z.Value, st.member(z.Recording, z.Channel), st.channel)
		for i, v := range versions[versionOf(z)].on(st.channel).Waveform {
			if t := z.Onset + int64(i); t >= st.first && t < st.stop {
				fit[t-st.first] += value * v
			}
		}
	}
	return fit
}
