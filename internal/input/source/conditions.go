package source

import (
	"cmp"
	"math"
	"slices"
	"sort"

	"github.com/acscflow/acscflow/internal/input/recording"
	"github.com/acscflow/acscflow/internal/spans"
	"github.com/acscflow/acscflow/internal/usage"
)

// Interval is in seconds.
type Interval struct{ From, To float64 }

// conditions is what the user has said of a recording's times.
type conditions struct {
	annotated []recording.Annotation // if set, in place of the file's own
	excluded  map[int]spans.Set      // by group
}

// Annotate gives the recording annotations in place of its file's own, by onset.
func (r *Recording) Annotate(all []recording.Annotation) { r.annotated = all }

// AllAnnotations returns those that Annotate was given, or else the file's own.
func (r *Recording) AllAnnotations() []recording.Annotation {
	if r.annotated != nil {
		return r.annotated
	}
	return r.Annotations()
}

// Exclude takes intervals of the recording, and windows that count from the start of each sweep, out of its Spans.
func (r *Recording) Exclude(intervals, windows []Interval) error {
	r.excluded = map[int]spans.Set{}
	for _, l := range r.Lanes {
		var out spans.Set
		at := func(seconds float64) int64 { return int64(max(min(math.Ceil(seconds*l.Rate-1e-6), 1<<61), 0)) }
		for _, i := range intervals {
			out = out.With(at(i.From), at(i.To))
		}
		sweeps := r.file.Info().Groups[l.group].Spans
		for _, w := range windows {
			if !slices.ContainsFunc(sweeps, func(s recording.Span) bool { return s.Start+at(w.From) < s.Stop }) {
				return usage.Errorf("--exclude-window begins at %g s, after the end of every sweep of %s: give seconds, or a unit as in 100ms-300ms", w.From, r.Path)
			}
			for _, s := range sweeps {
				out = out.With(s.Start+at(w.From), min(s.Start+at(w.To), s.Stop))
			}
		}
		var present spans.Set
		for _, s := range r.spansBetween(l) {
			present = present.With(s.Start, s.Stop)
		}
		r.excluded[l.group] = out.Within(present)
	}
	return nil
}

// Excluded returns the samples of a lane that Exclude took out.
func (r *Recording) Excluded(l *Lane) spans.Set { return r.excluded[l.group] }

// spansBetween returns a lane's spans between --start and --stop, with what is excluded.
func (r *Recording) spansBetween(l *Lane) []recording.Span {
	start, stop := r.bounds(l)
	return r.spansWithin(l, start, stop)
}

func (r *Recording) withoutExcluded(l *Lane, all []recording.Span) (kept []recording.Span) {
	if len(r.excluded[l.group]) == 0 {
		return all
	}
	for _, s := range all {
		for _, part := range (spans.Set{{s.Start, s.Stop}}).Without(r.excluded[l.group]) {
			kept = append(kept, recording.Span{Start: part[0], Stop: part[1]})
		}
	}
	return kept
}

// End returns the seconds at which the file's last sample ends, whatever --stop says, or +Inf if more may come.
func (r *Recording) End() (seconds float64) {
	if r.Live() {
		return math.Inf(1)
	}
	for _, l := range r.Lanes {
		seconds = max(seconds, float64(r.end(l))/l.Rate)
	}
	return seconds
}

// Joins returns the seconds at which an epoch follows another without a gap.
func (r *Recording) Joins() (seconds []float64) {
	for _, l := range r.Lanes {
		all := r.Spans(l)
		for i := 1; i < len(all); i++ {
			if all[i].Start == all[i-1].Stop {
				seconds = append(seconds, float64(all[i].Start)/l.Rate)
			}
		}
	}
	slices.Sort(seconds)
	return slices.Compact(seconds)
}

// FillsGaps reports whether MNE, neo or the wfdb package fill a format's gaps with samples. They close up those of any other.
func FillsGaps(format string) bool {
	return slices.Contains([]string{"FIF", "Neuralynx NCS", "Blackrock NSx", "Open Ephys legacy", "WFDB"}, format)
}

// Elapsed returns what turns a time as those readers count it into one of the events, or nil if the two agree.
func (r *Recording) Elapsed() func(stored float64) float64 {
	group := &r.file.Info().Groups[r.Lanes[0].group]
	counted, fills := cmp.Or(group.Nominal, group.Rate), FillsGaps(r.file.Info().Format)
	var stored, elapsed []float64 // each span's start, on both lines
	samples, gaps := int64(0), int64(0)
	for i, s := range group.Spans {
		if i > 0 && fills {
			gaps += s.Start - group.Spans[i-1].Stop
		}
		stored, elapsed = append(stored, float64(samples)/counted+float64(gaps)/group.Rate), append(elapsed, float64(s.Start)/group.Rate)
		samples += s.Stop - s.Start
	}
	if counted == group.Rate && slices.Equal(stored, elapsed) {
		return nil
	}
	return func(seconds float64) float64 {
		i := max(sort.Search(len(stored), func(i int) bool { return stored[i] > seconds })-1, 0)
		return elapsed[i] + (seconds-stored[i])*counted/group.Rate
	}
}
