package report

import (
	"context"
	"maps"
	"math"
	"slices"

	"github.com/acscflow/acscflow/internal/results/names"
	"github.com/acscflow/acscflow/internal/results/store"
	"github.com/acscflow/acscflow/internal/results/traces"
)

const (
	excerptAtoms  = 16 // an excerpt's length, in atom lengths
	excerptPoints = 4096
)

// excerpt is a piece of one channel with everything that was fitted to it.
type excerpt struct {
	Channel, Unit string
	Artifact      bool    // chosen as one of the worst
	From, To      float64 // of the event or artifact that it was chosen for, in seconds
	Start, Stop   float64 // of what it shows
	Signal        *curve  // nil without the source
	Fit, Weights  *curve
	Events        []marker
	Artifacts     [][2]float64

	findings    *findings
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

// chooseExcerpts returns an example of each leading atom, then the worst artifacts.
func (s *findings) chooseExcerpts() []*excerpt {
	var chosen []*excerpt
	add := func(c *channel, from, to float64, artifact bool) {
		x := s.newExcerpt(c, from, to)
		if x == nil || !artifact && slices.ContainsFunc(chosen, func(o *excerpt) bool { return o.channel == c && o.first < x.stop && x.first < o.stop }) {
			return
		}
		x.Artifact = artifact
		chosen = append(chosen, x)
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
	for _, worst := range s.worst[:min(len(s.worst), artifactsShown)] {
		add(worst.channel, worst.from, worst.to, true)
	}
	return chosen
}

// atomLength is in samples at the atoms' rate. A model of noise has no atoms, and then the trials tell it roughly.
func (s *findings) atomLength(c *channel) int64 {
	for _, atoms := range [][]*atom{s.atoms, s.ignored} {
		if i := slices.IndexFunc(atoms, func(a *atom) bool { return a.Model == c.Model }); i >= 0 {
			return int64(len(atoms[i].Waveform))
		}
	}
	return c.longestCore/excerptAtoms + 1
}

func (s *findings) excerptSeconds(c *channel) float64 {
	return min(ratio(float64(excerptAtoms*s.atomLength(c)), c.FitRateHz), c.stop-c.first)
}

// newExcerpt centres on [from, to) seconds, or shows its beginning if it is too long.
func (s *findings) newExcerpt(c *channel, from, to float64) *excerpt {
	if c.codedSeconds() == 0 || !(c.FitRateHz > 0) {
		return nil
	}
	rate, seconds := c.FitRateHz, s.excerptSeconds(c)
	start := min((from+to-seconds)/2, from-seconds/4)
	first := int64(math.Round(max(min(start, c.stop-seconds), c.first) * rate))
	stop := first + int64(math.Round(seconds*rate))
	return &excerpt{Channel: c.name, Unit: c.Unit, From: from, To: to, Start: float64(first) / rate, Stop: float64(stop) / rate,
		findings: s, channel: c, first: first, stop: stop, atomLength: s.atomLength(c), weights: make([]float64, stop-first)}
}

// draw needs the rows that were gathered for the excerpt, and their versions.
func (x *excerpt) draw(versions traces.Versions, signals *traces.Sources) {
	c, fit := x.channel, make([]float64, x.stop-x.first)
	for _, z := range x.activations {
		versions.AddTo(fit, x.first, c.Channel, &z, c.cohort.member(z.Channel).Unit)
	}
	x.Signal = newCurve(x.Start, 1/c.FitRateHz, signals.Fitted(c.Channel, x.first, len(fit)), excerptPoints)
	x.Fit = newCurve(x.Start, 1/c.FitRateHz, fit, excerptPoints)
	x.Weights = newCurve(x.Start, 1/c.FitRateHz, x.weights, excerptPoints)
}

// excerpts holds those of several recordings by their names, so that one pass over a table serves them all.
type excerpts map[string][]*excerpt

// gather reads the excerpts' rows, and adds to versions the keys of those that their fits need.
func (all excerpts) gather(ctx context.Context, dir string, versions traces.Versions) error {
	if err := all.markEvents(ctx, dir); err != nil {
		return err
	}
	if err := all.gatherWeights(ctx, dir); err != nil {
		return err
	}
	span := func(x *excerpt) (int64, int64) { return x.first - x.atomLength, x.stop }
	return each(ctx, store.Activations(dir, all.only("onset", span)...), func(z *store.Activation) {
		for _, x := range all[z.Recording] {
			if first, stop := span(x); z.Onset >= first && z.Onset < stop && x.channel.cohort.member(z.Channel) != nil {
				x.activations = append(x.activations, *z)
				versions[traces.VersionOf(z)] = traces.Version{}
			}
		}
	})
}

// only skips the parts of a table that no excerpt needs.
func (all excerpts) only(column string, span func(*excerpt) (first, stop int64)) []store.ReadOption {
	list := slices.Concat(slices.Collect(maps.Values(all))...)
	return []store.ReadOption{store.Of(slices.Collect(maps.Keys(all))...), store.Near(column, func(lowest, highest int64) bool {
		return slices.ContainsFunc(list, func(x *excerpt) bool {
			first, stop := span(x)
			return lowest < stop && first <= highest
		})
	})}
}

func (all excerpts) markEvents(ctx context.Context, dir string) error {
	span := func(x *excerpt) (int64, int64) {
		return int64(x.Start * x.channel.RateHz), int64(x.Stop*x.channel.RateHz) + 1
	}
	return each(ctx, store.Events(dir, append(all.only("sample", span), store.Without("id", "timestamp"))...), func(e *event) {
		for _, x := range all[e.Recording] {
			if e.TimeS < x.Start || e.TimeS >= x.Stop {
				continue
			}
			c, atom := x.channel.cohort.member(e.Channel), slices.Index(x.findings.atoms, x.findings.byID[names.Atom{Model: e.Model, Number: e.Atom}])
			if c != nil && atom >= 0 {
				x.Events = append(x.Events, marker{e.TimeS, e.Amplitude, e.Score, c.name, c.Unit, atom})
			}
		}
	})
}

func (all excerpts) gatherWeights(ctx context.Context, dir string) error {
	span := func(x *excerpt) (int64, int64) { return x.first - x.channel.longestCore, x.stop }
	return each(ctx, store.TrialWeights(dir, all.only("start", span)...), func(w *store.Weights) {
		for _, x := range all[w.Recording] {
			if w.Start >= x.stop || w.Start+int64(w.Samples) <= x.first || w.Channel != x.channel.name {
				continue
			}
			for from, to := range w.Artifacts() {
				x.Artifacts = append(x.Artifacts, [2]float64{blockSeconds(w, from), blockSeconds(w, to)})
			}
			for i, weight := range w.Weights {
				from, to := w.Block(i)
				for t := max(from, x.first); t < min(to, x.stop); t++ {
					x.weights[t-x.first] = float64(weight)
				}
			}
		}
	})
}
