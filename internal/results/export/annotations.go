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

// badSpan is a stretch of one channel that is artifact, missing, flat, clipped or excluded.
type badSpan struct {
	channel, reason string
	from, to        float64 // elapsed seconds
	of              *channel
}

// badSpans returns the selected channels' spans by recording, with those that touch joined.
func (s *selection) badSpans(ctx context.Context) (map[string][]badSpan, error) {
	spans := map[string][]badSpan{}
	for w, err := range store.TrialWeights(s.dir) {
		if err = cmp.Or(err, ctx.Err()); err != nil {
			return nil, err
		}
		c := s.channels[channelName{w.Recording, w.Channel}]
		if c == nil {
			continue
		}
		for first, stop := range w.Artifacts() {
			from, _ := w.Block(first)
			to, _ := w.Block(stop)
			spans[w.Recording] = append(spans[w.Recording], badSpan{w.Channel, "artifact", float64(from) / w.RateHz, float64(to) / w.RateHz, c})
		}
	}
	for g, err := range store.Gaps(s.dir) {
		if err != nil {
			return nil, err
		}
		if c := s.channels[channelName{g.Recording, g.Channel}]; c != nil {
			spans[g.Recording] = append(spans[g.Recording], badSpan{g.Channel, g.Reason, float64(g.Start) / c.RateHz, float64(g.Stop) / c.RateHz, c})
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

// mneText writes MNE's text format. It states no origin, so onsets count from the recording's first sample.
type mneText struct {
	out   io.Writer
	bad   []badSpan // those not yet written
	spans bool
	err   error
}

func newMNEText(w io.Writer, bad []badSpan, spans bool) eventWriter {
	_, err := io.WriteString(w, "# MNE-Annotations\n# onset, duration, description, ch_names\n")
	return &mneText{w, bad, spans, err}
}

func (a *mneText) write(e *schemas.Event, c *channel) error {
	from, to, _ := extent(e, a.spans)
	for len(a.bad) > 0 && a.bad[0].from <= from {
		a.nextBad()
	}
	description := c.label(e.Atom)
	if unreadable(description) {
		description = schemas.EscapeToken(description)
	}
	a.line(c.line.at(from), c.line.length(from, to), description, c)
	return a.err
}

func (a *mneText) finish() error {
	for len(a.bad) > 0 {
		a.nextBad()
	}
	return a.err
}

// nextBad writes a gap that is closed up as a span of no length, which still keeps epochs from crossing it.
func (a *mneText) nextBad() {
	span := a.bad[0]
	a.bad = a.bad[1:]
	if from, to := span.of.line.at(span.from), span.of.line.at(span.to); to > 0 {
		a.line(from, to-from, "BAD_"+schemas.EscapeToken(span.reason), span.of)
	}
}

// line names channels as the file does, since MNE drops an annotation on a channel that it lacks.
// One that MNE's reader, which knows no quoting and only ASCII, could not take back becomes a tag of the description.
// The space before a channel, which MNE strips, keeps a spreadsheet from running it as a formula.
func (a *mneText) line(onset, duration float64, description string, c *channel) {
	var names []string
	for _, name := range c.electrodes {
		names = append(names, strings.ReplaceAll(name, ":", "{COLON}"))
	}
	if len(names) == 0 || slices.ContainsFunc(names, unreadable) {
		description, names = description+"/"+schemas.EscapeToken(c.Channel), nil
	}
	if a.err == nil {
		_, a.err = fmt.Fprintf(a.out, "%.6f, %.6f, %s, %s\n", onset, duration, description, strings.Join(names, ":"))
	}
}

func unreadable(name string) bool {
	return name != strings.TrimSpace(name) || strings.ContainsFunc(name, func(r rune) bool { return r < ' ' || r > '~' || r == ',' || r == '#' })
}
