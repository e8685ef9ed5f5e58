package export

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/acscflow/acscflow/internal/results/store"
	"github.com/acscflow/acscflow/schemas"
)

// badSpan is a stretch of one channel that is artifact, missing, flat or clipped.
type badSpan struct {
	channel, reason string
	from, to        float64 // seconds
}

// badSpans returns the selected channels' spans by recording, with those that touch joined.
func (s *selection) badSpans(ctx context.Context) (map[string][]badSpan, error) {
	spans := map[string][]badSpan{}
	for w, err := range store.TrialWeights(s.dir) {
		if err = cmp.Or(err, ctx.Err()); err != nil {
			return nil, err
		}
		if s.channels[channelName{w.Recording, w.Channel}] == nil {
			continue
		}
		for first, stop := range w.Artifacts() {
			from, _ := w.Block(first)
			to, _ := w.Block(stop)
			spans[w.Recording] = append(spans[w.Recording], badSpan{w.Channel, "artifact", float64(from) / w.RateHz, float64(to) / w.RateHz})
		}
	}
	for g, err := range store.Gaps(s.dir) {
		if err != nil {
			return nil, err
		}
		if c := s.channels[channelName{g.Recording, g.Channel}]; c != nil {
			spans[g.Recording] = append(spans[g.Recording], badSpan{g.Channel, g.Reason, float64(g.Start) / c.RateHz, float64(g.Stop) / c.RateHz})
		}
	}
	for name := range spans {
		spans[name] = joined(spans[name])
	}
	return spans, nil
}

// joined returns spans in order of time, with each that a trial's end had split made whole again.
func joined(spans []badSpan) []badSpan {
	slices.SortFunc(spans, func(a, b badSpan) int {
		return cmp.Or(cmp.Compare(a.from, b.from), strings.Compare(a.channel, b.channel), strings.Compare(a.reason, b.reason))
	})
	whole, latest := spans[:0], map[[2]string]int{}
	for _, span := range spans {
		kind := [2]string{span.channel, span.reason}
		if i, ok := latest[kind]; ok && span.from <= whole[i].to {
			whole[i].to = max(whole[i].to, span.to)
		} else {
			latest[kind], whole = len(whole), append(whole, span)
		}
	}
	return whole
}

// annotations writes MNE's text format. It states no origin, so onsets count from the recording's first sample.
type annotations struct {
	out io.Writer
	bad []badSpan // those not yet written
	err error
}

func newAnnotations(w io.Writer, bad []badSpan) eventWriter {
	_, err := io.WriteString(w, "# MNE-Annotations\n# onset, duration, description, ch_names\n")
	return &annotations{w, bad, err}
}

func (a *annotations) write(e *schemas.Event, c *channel) error {
	for len(a.bad) > 0 && a.bad[0].from <= e.TimeS {
		a.nextBad()
	}
	a.line(e.TimeS, 0, c.label(e.Atom), e.Channel)
	return a.err
}

func (a *annotations) finish() error {
	for len(a.bad) > 0 {
		a.nextBad()
	}
	return a.err
}

func (a *annotations) nextBad() {
	span := a.bad[0]
	a.bad = a.bad[1:]
	a.line(span.from, span.to-span.from, "BAD_"+schemas.EscapeToken(span.reason), span.channel)
}

// line tags the description with a channel that MNE's reader, which knows no quoting and only ASCII, could not take back.
// The space before a channel, which MNE strips, keeps a spreadsheet from running it as a formula.
func (a *annotations) line(onset, duration float64, description, channel string) {
	if channel != strings.TrimSpace(channel) || strings.ContainsFunc(channel, func(r rune) bool { return r < ' ' || r > '~' || r == ',' || r == '#' }) {
		description, channel = description+"/"+schemas.EscapeToken(channel), ""
	}
	if a.err == nil {
		_, a.err = fmt.Fprintf(a.out, "%.6f, %.6f, %s, %s\n", onset, duration, description, strings.ReplaceAll(channel, ":", "{COLON}"))
	}
}
