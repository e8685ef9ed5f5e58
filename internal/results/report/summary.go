// Package report turns a results folder into a closing summary and a self-contained HTML page.
// It streams the tables, so its memory does not grow with the length of the recording.
package report

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"strconv"
	"strings"
	"text/tabwriter"
	"time"
	"unicode"

	"gonum.org/v1/gonum/floats"
)

// ClearScore is the score from which an event stands clear of the background.
const ClearScore = 5

// Summary is a results folder in brief.
type Summary struct {
	Recordings          []string
	Channels            int
	Seconds             float64 // the recordings' lengths, added up
	Events, ClearEvents int64
	Explained           float64 // the share of the variance outside artifacts, averaged over channels
	ArtifactShare       float64 // of the coded time
	Atoms               []AtomSummary
	NothingRecurs       bool
	Advice              []Advice

	survey *survey
	probes []probe
}

// AtomSummary describes an atom's newest version and its events.
type AtomSummary struct {
	Label, Model        string
	Atom                int32
	Events, ClearEvents int64
	PeakHz              float64
	Amplitude           float64 // the median signed peak on Channel
	Unit                string
	Channel             string // where it fires most; empty if nowhere
}

// Summarize reads the results in dir, and a little of their source if that is still there.
func Summarize(dir string) (*Summary, error) { return summarize(context.Background(), dir) }

func summarize(ctx context.Context, dir string) (*Summary, error) {
	found, err := newSurvey(ctx, dir)
	if err != nil {
		return nil, err
	}
	signals := openSources(dir)
	defer signals.close()
	s := &Summary{Recordings: found.recordings(), Channels: len(found.channels), survey: found, probes: found.probe(signals)}

	var coded, explained, artifact float64
	lengths := map[string]float64{}
	for _, c := range found.channels {
		seconds := c.codedSeconds()
		coded, explained, artifact = coded+seconds, explained+seconds*c.explained(), artifact+floats.Sum(c.artifact[:])
		s.Events, s.ClearEvents = s.Events+c.events.all, s.ClearEvents+c.events.clear
		lengths[c.Recording.Recording] = max(lengths[c.Recording.Recording], c.stop-c.first)
	}
	for _, name := range s.Recordings {
		s.Seconds += lengths[name]
	}
	s.Explained, s.ArtifactShare = ratio(explained, coded), ratio(artifact, coded)
	for _, a := range found.atoms {
		row := AtomSummary{Label: a.label, Model: a.Model, Atom: a.Atom.Atom, Events: a.events.all, ClearEvents: a.events.clear,
			PeakHz: a.peakHz(), Amplitude: a.amplitude()}
		if a.home != nil {
			row.Unit, row.Channel = a.home.channel.Unit, a.home.channel.label
		}
		s.Atoms = append(s.Atoms, row)
	}
	s.advise()
	return s, nil
}

func (c *channel) codedSeconds() float64  { return floats.Sum(c.coded[:]) }
func (c *channel) artifactShare() float64 { return ratio(floats.Sum(c.artifact[:]), c.codedSeconds()) }

// explained is the share of the variance that the fit removes, in the trials without artifacts if there are any.
func (c *channel) explained() float64 {
	v := cmp.Or(c.clean, c.spoilt)
	return max(ratio(v.signal-v.residual, v.signal), 0)
}

// gapShare is the part of a channel's time that is missing, flat or clipped.
func (c *channel) gapShare() float64 {
	if c.codedSeconds() == 0 {
		return 1
	}
	gap := floats.Sum(c.gap[:])
	return ratio(gap, gap+c.codedSeconds())
}

// WriteText writes the summary for a terminal.
func (s *Summary) WriteText(w io.Writer) error {
	const atomsListed, lineWidth = 12, 100
	var text strings.Builder
	fmt.Fprintf(&text, "%s in %s of %s; %s with score ≥ %d.\n", plural(s.Events, "event"), duration(s.Seconds),
		plural(int64(s.Channels), "channel"), grouped(s.ClearEvents), ClearScore)
	fmt.Fprintf(&text, "The atoms explain %s of the variance outside artifacts, which take %s of the time.\n", percent(s.Explained), percent(s.ArtifactShare))
	if len(s.Atoms) > 0 {
		table := tabwriter.NewWriter(&text, 0, 0, 3, ' ', 0)
		fmt.Fprintf(table, "\n\tevents\tscore ≥ %d\tmedian peak\tfrequency\tmostly on\n", ClearScore)
		for _, a := range s.Atoms[:min(len(s.Atoms), atomsListed)] {
			if a.Events == 0 {
				fmt.Fprintf(table, "%s\t0\t0\t-\t-\t-\n", printable(a.Label))
				continue
			}
			fmt.Fprintf(table, "%s\t%s\t%s\t%s %s\t%s Hz\t%s\n", printable(a.Label), grouped(a.Events), grouped(a.ClearEvents),
				rounded(a.Amplitude, 3), printable(a.Unit), rounded(a.PeakHz, 3), printable(a.Channel))
		}
		table.Flush()
	}
	if rest := len(s.Atoms) - atomsListed; rest > 0 {
		fmt.Fprintf(&text, "and %d more\n", rest)
	}
	for _, advice := range s.Advice {
		fmt.Fprintf(&text, "\n%s\n", wrapped(printable(advice.Finding+" "+advice.Remedy), lineWidth))
	}
	_, err := io.WriteString(w, text.String())
	return err
}

// printable keeps a name from steering the terminal.
func printable(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsControl(r) {
			return unicode.ReplacementChar
		}
		return r
	}, text)
}

func wrapped(text string, width int) string {
	lines := []string{""}
	for word := range strings.FieldsSeq(text) {
		if last := &lines[len(lines)-1]; *last == "" || len(*last)+len(word) < width {
			*last = strings.TrimSpace(*last + " " + word)
		} else {
			lines = append(lines, word)
		}
	}
	return strings.Join(lines, "\n")
}

func grouped(n int64) string {
	if n < 1000 {
		return strconv.FormatInt(n, 10)
	}
	return fmt.Sprintf("%s,%03d", grouped(n/1000), n%1000)
}

func plural(n int64, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return grouped(n) + " " + noun
}

// rounded has an exponent only for very small or large values.
func rounded(v float64, digits int) string {
	v, _ = strconv.ParseFloat(strconv.FormatFloat(v, 'g', digits, 64), 64)
	return fmt.Sprint(v)
}

func percent(share float64) string {
	if share > 0 && share < 0.0005 {
		return "<0.1%"
	}
	if share > 0 && share < 0.095 {
		return fmt.Sprintf("%.1f%%", 100*share)
	}
	return fmt.Sprintf("%.0f%%", 100*share)
}

func duration(seconds float64) string {
	switch d := time.Duration(seconds * float64(time.Second)).Round(time.Minute); {
	case seconds < 1 && seconds > 0:
		return rounded(1000*seconds, 3) + " ms"
	case seconds < 120:
		return rounded(seconds, 3) + " s"
	case seconds < 7200:
		return rounded(seconds/60, 3) + " min"
	default:
		return fmt.Sprintf("%d h %d min", d/time.Hour, d%time.Hour/time.Minute)
	}
}
