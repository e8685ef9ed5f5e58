package report

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/acscflow/acscflow/internal/results/names"
	"github.com/acscflow/acscflow/internal/results/store"
)

// findings is what the tables add up to for one recording. Its size depends on the channels and atoms, not on the length of signal.
// It is the same whether the recording is alone in its folder or not.
type findings struct {
	name      string
	channels  []*channel
	cohorts   []*cohort
	byName    map[string]*channel
	atoms     []*atom // those with the most events first
	classes   []*atom // one for each name that its atoms have, in the same order
	ignored   []*atom
	byID      map[names.Atom]*atom
	time      timeline
	worst     []artifact
	unmatched int64 // events whose channel or atom is not in its table
	weak      int64 // rows of the first release that it told users to leave out
	random    *rand.Rand
}

func newFindings(name string) *findings {
	return &findings{name: name, byName: map[string]*channel{}, byID: map[names.Atom]*atom{},
		time: timeline{math.Inf(1), math.Inf(-1)}, random: rand.New(rand.NewPCG(1, 2))}
}

func (s *findings) addChannel(row *store.Recording) {
	if s.byName[row.Channel] == nil {
		s.byName[row.Channel] = newChannel(*row)
		s.channels = append(s.channels, s.byName[row.Channel])
	}
}

// adopt takes the atoms of the models that code its channels.
func (s *findings) adopt(byModel map[string][]*learnt) {
	var models []string
	for _, c := range s.channels {
		if len(byModel[c.Model]) > 0 && !slices.Contains(models, c.Model) {
			models = append(models, c.Model)
		}
	}
	classes := map[string]*atom{}
	for _, model := range models {
		for _, l := range byModel[model] {
			a := newAtom(l, l.title(len(models) > 1))
			s.byID[l.id()] = a
			if l.ignored() {
				s.ignored = append(s.ignored, a)
				continue
			}
			if l.name != "" && classes[l.name] == nil {
				classes[l.name] = newAtom(l, l.name)
				s.classes = append(s.classes, classes[l.name])
			}
			a.class, s.atoms = classes[l.name], append(s.atoms, a)
		}
	}
}

func (s *findings) addExtent(c *channel, w *store.Weights) {
	c.first = min(c.first, ratio(float64(w.Start), w.RateHz))
	c.stop = max(c.stop, ratio(float64(w.Start+int64(w.Samples)), w.RateHz))
	c.longestCore = max(c.longestCore, int64(w.Samples))
	s.time = timeline{min(s.time.start, c.first), max(s.time.stop, c.stop)}
}

func (s *findings) addEvent(e *event) {
	c, a := s.byName[e.Channel], s.byID[names.Atom{Model: e.Model, Number: e.Atom}]
	switch {
	case c == nil || a == nil:
		s.unmatched++
		return
	case a.ignored():
		a.events++
		return
	}
	bin := s.time.bin(e.TimeS)
	c.events++
	if e.DictionaryVersion <= a.unjudgedUntil && (e.Score < firstReleaseScore || e.Weight < store.ArtifactWeight) {
		s.weak++
	}
	if a.transient() {
		c.cohort.transients[bin]++
		c.cohort.pair(a, e.TimeS)
		if len(c.firstTimes) < eventsCompared {
			c.firstTimes = append(c.firstTimes, e.TimeS)
		}
	}
	if a.transient() && a.Lambda == 0 {
		c.cohort.activations.add(c.inCohortUnit(ratio(e.Amplitude, a.peak())))
	}
	a.addEvent(c, e, bin, s.random)
	if a.class != nil {
		a.class.addEvent(c, e, bin, s.random)
	}
}

// rankAtoms follows the last event.
func (s *findings) rankAtoms() {
	s.atoms = slices.DeleteFunc(s.atoms, func(a *atom) bool { return a.retired && a.events == 0 })
	for _, atoms := range [][]*atom{s.atoms, s.classes} {
		slices.SortFunc(atoms, func(a, b *atom) int { return cmp.Or(cmp.Compare(b.events, a.events), a.id().Compare(b.id())) })
		for _, a := range atoms {
			a.chooseHome(s.cohorts)
		}
	}
	for _, l := range s.cohorts {
		if l.members[0].givenPenalty() == "" {
			l.hiddenFrom = l.activations.quantile(0.5)
		}
	}
}

// blockSeconds is when a block of weights begins.
func blockSeconds(w *store.Weights, block int) float64 {
	start, _ := w.Block(block)
	return ratio(float64(start), w.RateHz)
}

func (s *findings) addWeights(c *channel, w *store.Weights) {
	for from := 0; from < len(w.Weights); from++ {
		to := from
		for to < len(w.Weights) && w.Weights[to] > 0 {
			to++
		}
		s.time.spread(&c.coded, blockSeconds(w, from), blockSeconds(w, to))
		if c.cohort.hiddenFrom > 0 && c.inCohortUnit(w.Lambda) > c.cohort.hiddenFrom {
			s.time.spread(&c.loud, blockSeconds(w, from), blockSeconds(w, to))
		}
		from = to
	}
	c.cohort.lambdas.add(c.inCohortUnit(w.Lambda))
	sums := &c.clean
	for from, to := range w.Artifacts() {
		sums = &c.spoilt
		found := artifact{channel: c, from: blockSeconds(w, from), to: blockSeconds(w, to)}
		s.time.spread(&c.artifact, found.from, found.to)
		for _, weight := range w.Weights[from:to] {
			found.severity -= math.Log(float64(weight))
		}
		s.addArtifact(found)
	}
	sums.add(w)
}

func (s *findings) finish() {
	for _, c := range s.channels {
		s.keepIfWorst(c.ongoing)
	}
	for _, l := range s.cohorts {
		l.gatherTime()
		l.findDrowned(s.time)
	}
}
