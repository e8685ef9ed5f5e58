package report

import (
	"cmp"
	"context"
	"maps"
	"math"
	"slices"
	"sort"

	"github.com/acscflow/acscflow/internal/input/annotations"
	"github.com/acscflow/acscflow/internal/results/conditions"
	"github.com/acscflow/acscflow/internal/results/runinfo"
	"github.com/acscflow/acscflow/internal/spans"
)

// These bound the figures of a recording's conditions.
const (
	trainsShown     = 6 // classes, and atoms without a name
	conditionsShown = 24
	stimuliShown    = 4
	fewestStimuli   = 3
	// Around a stimulus, a third of the bins lie before it. They span its usual interval, or so many atoms if that is less.
	responseBins, responseAtoms = 30, 40
	shortfallsListed            = 40
)

// conditionView is the rates of one class or atom, where it fires most.
type conditionView struct {
	Label, Channel string
	Atom           int32
	Rates          []conditionRate
	Responses      []response
}

type conditionRate struct {
	Label   string
	Events  int64
	Seconds float64 // usable ones
}

// response is the rate around the moments of one label, in events a second.
type response struct {
	Label   string
	Moments int
	Rate    *curve
}

// timing counts a train's events under each lasting annotation, and around each kind of moment.
type timing struct {
	conditions []condition
	stimuli    []stimulus
}

type condition struct {
	label   string
	samples spans.Set
	events  int64
}

type stimulus struct {
	label  string
	times  []float64 // in order
	step   float64   // of a bin, in seconds
	counts [responseBins]float64
}

func (s *stimulus) edge(bin int) float64 { return float64(bin-responseBins/3) * s.step }

// annotate adds the annotations of some files to the folder's own, which do not change.
func (s *Study) annotate(ctx context.Context, added annotations.Options) (warnings []string, err error) {
	s.annotations, warnings, err = conditions.Load(ctx, s.dir, s.run, added)
	return warnings, err
}

// shortfalls says what the tables lack of the run's recordings.
func shortfalls(run *runinfo.Run) (advice []Advice) {
	all := run.Shortfalls()
	for _, s := range all[:min(len(all), shortfallsListed)] {
		advice = append(advice, Advice{s.What, s.Detail})
	}
	if rest := len(all) - shortfallsListed; rest > 0 {
		advice = append(advice, Advice{"Skipped " + plural(int64(rest), "more file") + ".", "run.json lists them."})
	}
	return advice
}

// trains returns the classes, and then the atoms that have no name, as far as they have events.
func (s *findings) trains() []*atom {
	all := slices.DeleteFunc(slices.Concat(s.classes, s.atoms), func(a *atom) bool { return a.home == nil || a.class != nil })
	return all[:min(len(all), trainsShown)]
}

func newTimings(s *findings, all conditions.Annotations) map[*atom]*timing {
	timings := map[*atom]*timing{}
	for _, a := range s.trains() {
		t, rate := new(timing), a.home.channel.RateHz
		for label, samples := range all.Spans(s.name, rate) {
			t.conditions = append(t.conditions, condition{label: label, samples: samples})
		}
		slices.SortFunc(t.conditions, func(a, b condition) int {
			return cmp.Or(cmp.Compare(b.samples.Count(), a.samples.Count()), cmp.Compare(a.label, b.label))
		})
		t.conditions = t.conditions[:min(len(t.conditions), conditionsShown)]
		slices.SortFunc(t.conditions, func(a, b condition) int { return cmp.Compare(a.label, b.label) })

		moments := map[string][]float64{}
		for _, one := range all[s.name] {
			if conditions.Instant(one, rate) {
				moments[one.Label] = append(moments[one.Label], one.Onset)
			}
		}
		if t.stimuli = commonestStimuli(moments, responseAtoms*ratio(float64(len(a.Waveform)), a.RateHz)); len(t.conditions)+len(t.stimuli) > 0 {
			timings[a] = t
		}
	}
	return timings
}

func commonestStimuli(moments map[string][]float64, longest float64) (stimuli []stimulus) {
	for _, label := range slices.Sorted(maps.Keys(moments)) {
		times := slices.Compact(slices.Sorted(slices.Values(moments[label])))
		if len(times) < fewestStimuli {
			continue
		}
		intervals := tally{}
		for i := 1; i < len(times); i++ {
			intervals.add(times[i] - times[i-1])
		}
		stimuli = append(stimuli, stimulus{label: label, times: times, step: min(intervals.quantile(0.5), longest) / responseBins})
	}
	slices.SortStableFunc(stimuli, func(a, b stimulus) int { return len(b.times) - len(a.times) })
	return stimuli[:min(len(stimuli), stimuliShown)]
}

func (t *timing) add(e *event) {
	for i := range t.conditions {
		if t.conditions[i].samples.Has(e.Sample) {
			t.conditions[i].events++
		}
	}
	for i := range t.stimuli {
		s := &t.stimuli[i]
		for _, time := range s.times[sort.SearchFloat64s(s.times, e.TimeS-s.edge(responseBins)):] {
			bin := int(math.Floor(ratio(e.TimeS-time-s.edge(0), s.step)))
			if bin < 0 {
				break
			}
			s.counts[min(bin, responseBins-1)]++
		}
	}
}

func (s *Study) conditionViews(ctx context.Context, m *measured) (views []conditionView, err error) {
	if len(m.timings) > 0 && s.usable == nil {
		if s.usable, err = conditions.Usable(ctx, s.dir); err != nil {
			return nil, err
		}
	}
	for _, a := range m.trains() {
		t, c := m.timings[a], a.home.channel
		if t == nil {
			continue
		}
		usable := s.usable[conditions.Channel{Recording: m.name, Channel: c.name}]
		view := conditionView{Label: a.label, Channel: c.name, Atom: a.Atom.Atom}
		for _, one := range t.conditions {
			view.Rates = append(view.Rates, conditionRate{one.label, one.events, ratio(float64(usable.Within(one.samples).Count()), c.RateHz)})
		}
		for i := range t.stimuli {
			view.Responses = append(view.Responses, t.stimuli[i].response(usable, c.RateHz))
		}
		views = append(views, view)
	}
	return views, nil
}

// response divides each bin by the usable time in it, so that a gap after each stimulus does not look like a pause in the events.
func (s *stimulus) response(usable spans.Set, rateHz float64) response {
	rates := make(series, responseBins)
	for bin := range rates {
		seconds := 0.0
		for _, time := range s.times {
			if usable.Has(int64(math.Round((time + s.edge(bin) + s.step/2) * rateHz))) {
				seconds += s.step
			}
		}
		if rates[bin] = math.NaN(); seconds > 0 {
			rates[bin] = s.counts[bin] / seconds
		}
	}
	return response{s.label, len(s.times), &curve{s.edge(0), s.step, rates}}
}
