package recording

import (
	"cmp"
	"math"
	"slices"
	"sort"
	"strings"
)

// Annotation is a labelled span or instant, in seconds from the recording's sample 0, as an event's time_s is.
type Annotation struct {
	Onset, Duration float64
	Label           string
}

// MaxAnnotations is how many of a file's annotations are kept.
const MaxAnnotations = 1 << 20

// BadSpan is an annotation whose samples read as missing.
type BadSpan struct {
	Annotation
	Channels []string // by name; all if empty
}

// Annotate adds an annotation as it is, and reports whether it could be kept.
func (i *Info) Annotate(a Annotation) bool {
	if !(math.Abs(a.Onset) < 1e12) || i.tooMany {
		return false
	}
	if i.tooMany = len(i.Annotations) == MaxAnnotations; i.tooMany {
		i.Warnf("only the first %d annotations are read, which is the limit", MaxAnnotations)
		return false
	}
	if !(a.Duration > 0 && a.Duration < 1e12) {
		a.Duration = 0
	}
	a.Label = CleanLabel(a.Label)
	i.Annotations = append(i.Annotations, a)
	return true
}

// Mark adds an annotation whose label means what it does in MNE and EEGLAB: a join, a bad span of some channels, or neither.
func (i *Info) Mark(a Annotation, channels ...string) {
	label := strings.ToLower(strings.TrimSpace(a.Label))
	cut := label == "boundary" || label == "-99" || label == "-99.0"
	if cut {
		a.Duration = 0 // EEGLAB gives the length of what was removed
	}
	if !i.Annotate(a) {
		return
	}
	if cut || strings.HasPrefix(label, "edge") || strings.HasPrefix(label, "bad boundary") {
		i.joins = append(i.joins, a.Onset)
	}
	if strings.HasPrefix(label, "bad") {
		i.Bad = append(i.Bad, BadSpan{i.Annotations[len(i.Annotations)-1], channels})
	}
}

func (i *Info) sortAnnotations() {
	slices.SortStableFunc(i.Annotations, func(a, b Annotation) int { return cmp.Compare(a.Onset, b.Onset) })
}

// ApplyAnnotations drops those outside the recording, divides it at joins, and blanks its bad spans.
// A growing file is left as it is, since its samples may have been read before their annotation is written.
func (r *Reader) ApplyAnnotations(opts Options) {
	info := &r.Meta
	info.sortAnnotations()
	if opts.Growing || opts.FirstEdition {
		info.Bad = nil
		return
	}
	var end float64
	slices.Sort(info.joins)
	for g := range info.Groups {
		if group := &info.Groups[g]; len(group.Spans) > 0 {
			group.divide(info.joins)
			end = max(end, float64(group.Spans[len(group.Spans)-1].Stop)/group.Rate)
		}
	}
	outside := func(a Annotation) bool { return a.Onset > end || a.Onset+a.Duration < 0 }
	info.Annotations = slices.DeleteFunc(info.Annotations, outside)
	info.Bad = slices.DeleteFunc(info.Bad, func(b BadSpan) bool { return outside(b.Annotation) || !(b.Duration > 0) })
	if len(info.Bad) == 0 {
		return
	}
	slices.SortStableFunc(info.Bad, func(a, b BadSpan) int { return cmp.Compare(a.Onset, b.Onset) })
	for _, g := range info.Groups {
		r.blanks = append(r.blanks, blanksOf(info.Bad, g.Rate))
	}
}

// sampleAt rounds to the nearest sample. From halfway, where EEGLAB puts a boundary, it rounds up.
func sampleAt(seconds, rate float64) int64 {
	return int64(max(0, min(math.Floor(seconds*rate+0.501), MaxSamples)))
}

// divide starts an epoch at each of some ascending times.
func (g *Group) divide(times []float64) {
	var spans []Span
	for _, s := range g.Spans {
		for ; len(times) > 0 && sampleAt(times[0], g.Rate) < s.Stop; times = times[1:] {
			if at := sampleAt(times[0], g.Rate); at > s.Start {
				spans, s.Start = append(spans, Span{s.Start, at}), at
			}
		}
		spans = append(spans, s)
	}
	g.Spans = spans
}

// blanks holds ascending, separate spans by the channel's name. Those of all channels have no name.
type blanks map[string][]Span

func blanksOf(bad []BadSpan, rate float64) blanks {
	all := blanks{}
	for _, b := range bad {
		if len(b.Channels) == 0 {
			b.Channels = []string{""}
		}
		s := Span{sampleAt(b.Onset, rate), sampleAt(b.Onset+b.Duration, rate)}
		for _, name := range b.Channels {
			name = CleanLabel(name)
			if own := all[name]; len(own) > 0 && own[len(own)-1].Stop >= s.Start {
				own[len(own)-1].Stop = max(own[len(own)-1].Stop, s.Stop)
			} else {
				all[name] = append(own, s)
			}
		}
	}
	return all
}

// apply blanks a channel's samples, which start at first.
func (b blanks) apply(channel string, first int64, samples []float64) {
	stop := first + int64(len(samples))
	for _, spans := range [][]Span{b[""], b[channel]} {
		at := sort.Search(len(spans), func(i int) bool { return spans[i].Stop > first })
		for ; at < len(spans) && spans[at].Start < stop; at++ {
			for n := max(spans[at].Start, first); n < min(spans[at].Stop, stop); n++ {
				samples[n-first] = math.NaN()
			}
		}
	}
}
