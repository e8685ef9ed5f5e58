package export

import (
	"cmp"
	"encoding/csv"
	"encoding/json"
	"io"
	"math"
	"strconv"
	"strings"
	"unicode"

	"github.com/acscflow/acscflow/schemas"
)

// asText puts an apostrophe before a name that a spreadsheet would run as a formula.
func asText(name string) string {
	if start := strings.TrimLeftFunc(name, unicode.IsSpace); start != "" && strings.ContainsAny(start[:1], "=+-@") {
		return "'" + name
	}
	return name
}

func decimal(v float64) string { return strconv.FormatFloat(v, 'f', -1, 64) }
func general(v float64) string { return strconv.FormatFloat(v, 'g', -1, 64) }

func integer[T int32 | int64 | int](n T) string { return strconv.FormatInt(int64(n), 10) }

// delimited writes a row for each event.
type delimited struct {
	out *csv.Writer
	row func(*schemas.Event, *channel) []string
}

func newDelimited(w io.Writer, comma rune, header string, row func(*schemas.Event, *channel) []string) delimited {
	d := delimited{csv.NewWriter(w), row}
	d.out.Comma = comma
	_ = d.out.Write(strings.Fields(header)) // finish reports a failure
	return d
}

func (d delimited) write(e *schemas.Event, c *channel) error { return d.out.Write(d.row(e, c)) }

func (d delimited) finish() error {
	d.out.Flush()
	return d.out.Error()
}

const measureHeader = "onset_s duration_s peak_to_peak area rise_s decay_s frequency_hz fit"

// appendMeasures writes null for a measure that is absent.
func appendMeasures(cells []string, m schemas.Measures, null string) []string {
	for _, measure := range [...]schemas.Measure{m.OnsetS, m.DurationS, m.PeakToPeak, m.Area, m.RiseS, m.DecayS, m.FrequencyHz, m.Fit} {
		if cells = append(cells, null); measure.Valid {
			cells[len(cells)-1] = general(measure.Value)
		}
	}
	return cells
}

func newCSV(w io.Writer) eventWriter {
	const header = "id recording channel model atom sample time_s timestamp amplitude unit score weight dictionary_version group label " + measureHeader
	return newDelimited(w, ',', header, func(e *schemas.Event, c *channel) []string {
		timestamp := ""
		if e.Timestamp != nil {
			timestamp = e.Timestamp.Format("2006-01-02T15:04:05.000000Z07:00")
		}
		return appendMeasures([]string{asText(e.ID), asText(e.Recording), asText(e.Channel), asText(e.Model), integer(e.Atom), integer(e.Sample),
			decimal(e.TimeS), timestamp, general(e.Amplitude), asText(c.Unit), general(e.Score), general(e.Weight), integer(e.DictionaryVersion), asText(e.Group),
			asText(c.names.Of(e.Model, e.Atom))}, e.Measures, "")
	})
}

func newBIDS(w io.Writer, spans bool) eventWriter {
	text := func(name string) string { return cmp.Or(asText(name), "n/a") }
	return newDelimited(w, '\t', "onset duration trial_type sample channel amplitude unit score weight label "+measureHeader, func(e *schemas.Event, c *channel) []string {
		sample := e.Sample - int64(math.Round(c.line.before(e.TimeS)*c.RateHz))
		if c.nominal != 0 {
			sample = int64(math.Round(c.line.at(float64(e.Sample)/c.RateHz) * c.nominal))
		}
		duration, measures := "n/a", e.Measures
		from, to, lasts := extent(e, spans)
		if lasts {
			duration = decimal(c.line.length(from, to))
		}
		measures.OnsetS.Value = c.line.at(measures.OnsetS.Value)
		return appendMeasures([]string{decimal(c.line.at(from)), duration, asText(c.label(e.Atom)), integer(sample), text(e.Channel),
			general(e.Amplitude), text(c.Unit), general(e.Score), general(e.Weight), text(c.names.Of(e.Model, e.Atom))}, measures, "n/a")
	})
}

// writeSidecar describes every column but the two that BIDS requires.
func (j *job) writeSidecar(w io.Writer) error {
	onset := "The onset is the time of its peak."
	if j.spans {
		onset = "The onset and the duration are the event's own. Where these are unknown, the onset is the time of its peak."
	}
	columns := map[string]map[string]string{}
	for name, description := range map[string]string{
		"trial_type":   "The atom, or recurring waveform, that acscflow found: its name if it has one, or else its number. " + onset,
		"label":        "The name that a person gave the atom. Atoms with one name are one class.",
		"sample":       "The sample of the atom's peak, counted from 0 at the channel's own rate, on the same time line as the onset.",
		"channel":      "The channel in which the event was found or, in a group, is largest. After a bipolar reference, A-B is channel A minus channel B.",
		"amplitude":    "The signed size of the peak in the filtered signal, in the unit that the unit column gives.",
		"unit":         "The unit of the channel, and so of the amplitude.",
		"score":        "How far the event stands out, in standard deviations of the noise around it.",
		"weight":       "The mean weight of the samples under the atom: near 1 in clean signal, near 0 in an artifact.",
		"onset_s":      "When the event's own signal begins, in seconds on the same time line as the onset.",
		"duration_s":   "How long the event's own signal lasts, in seconds.",
		"peak_to_peak": "From the event's lowest point to its highest, in the channel's unit.",
		"area":         "The integral of the event, in the channel's unit times seconds: signed for a wave, and rectified for a burst or a cycle.",
		"rise_s":       "Seconds from 10 to 90% of the main peak or, in a cycle, from trough to peak.",
		"decay_s":      "Seconds from the main peak to 1/e of it or, in a cycle, from peak to trough.",
		"frequency_hz": "The frequency of a burst or a cycle.",
		"fit":          "The share of the event's own signal that its atom explains, from 0 to 1.",
	} {
		columns[name] = map[string]string{"Description": description}
	}
	out := json.NewEncoder(w)
	out.SetIndent("", "  ")
	return out.Encode(columns)
}
