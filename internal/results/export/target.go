package export

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"slices"
	"strings"

	"github.com/acscflow/acscflow/internal/input/recording"
	"github.com/acscflow/acscflow/internal/input/source"
	"github.com/acscflow/acscflow/internal/results/runinfo"
)

// wholeSamples lists the files in which a missing sample is a gap, and never a value that is stored as NaN.
var wholeSamples = []string{".edf", ".bdf", ".vhdr", ".ahdr", ".eeg", ".xdf"}

// fitTargets gives each channel the time line and the names that it has for those who read its file with other tools.
func (j *job) fitTargets() {
	run, err := runinfo.Load(j.dir)
	if err != nil {
		run = &runinfo.Run{}
		if !errors.Is(err, fs.ErrNotExist) { // `sink` writes none
			j.warnf("%v, so the recordings' files are unknown", err)
		}
	}
	byRecording := map[string][]*channel{}
	for name, c := range j.channels {
		c.electrodes = []string{c.Channel}
		byRecording[name.recording] = append(byRecording[name.recording], c)
	}
	for _, name := range j.recordings {
		channels := byRecording[name]
		if signal, err := run.Open(name); err == nil {
			j.fitToFile(name, channels, signal)
			_ = signal.Close() // nothing was written
		} else {
			j.fitToTables(name, channels, run, err)
		}
		if c := channels[0]; c.nominal != 0 {
			j.result.Notes = append(j.result.Notes, fmt.Sprintf("the bids and mne onsets of %s count samples at the header's %g Hz, as MNE does: --timeline elapsed goes by the stamps", recording.Quote(name), c.nominal))
		} else if left := c.line.total(); left > 0 && j.timeline == Auto {
			j.result.Notes = append(j.result.Notes, fmt.Sprintf("the bids and mne onsets of %s leave out %.6g s without samples, as other readers of the file do: --timeline elapsed keeps them", recording.Quote(name), left))
		}
	}
}

func (j *job) fitToFile(name string, channels []*channel, signal *runinfo.Signal) {
	format, layouts := signal.Layouts()
	var groups []source.Layout
	lines := map[*recording.Span]timeline{} // by the spans that a group's channels share
	for _, c := range channels {
		l := layouts[c.Channel]
		if len(l.Spans) == 0 {
			continue
		}
		if _, seen := lines[&l.Spans[0]]; !seen {
			groups, lines[&l.Spans[0]] = append(groups, l), joinedLine(l)
		}
		c.electrodes, c.line = l.Electrodes, lines[&l.Spans[0]]
	}
	var common timeline
	switch {
	case j.timeline == Joined || len(groups) == 0:
		return
	case j.timeline == Elapsed:
	case source.FillsGaps(format):
		common = fromFirstSample(groups)
	case inStep(groups):
		return
	default:
		common = fromFirstSample(groups)
		j.warnf("the streams of %s differ in their starts or gaps, so onsets count from the earliest, gaps included: export one with --channel to count its own samples", recording.Quote(name))
	}
	for _, c := range channels {
		c.line = common
		if l := layouts[c.Channel]; l.Nominal != 0 && j.timeline == Auto {
			c.line, c.nominal = common.atNominalRate(l), l.Nominal
		}
	}
}

// fitToTables does without the file. The gaps table then has to serve, which cannot tell a pause from stored NaNs.
func (j *job) fitToTables(name string, channels []*channel, run *runinfo.Run, cause error) {
	var from runinfo.Source
	if i := slices.IndexFunc(run.Sources, func(s runinfo.Source) bool { return s.Recording == name }); i >= 0 {
		from = run.Sources[i]
	}
	extension := strings.ToLower(filepath.Ext(from.Path))
	join := j.timeline == Joined || j.timeline == Auto && slices.Contains(wholeSamples, extension)
	missing := map[string]timeline{}
	for _, span := range j.bad[name] {
		if span.reason == "missing" {
			missing[span.channel] = missing[span.channel].without(span.from, span.to)
		}
	}
	for _, c := range channels {
		if join {
			c.line = missing[c.Channel]
		}
		if c.isPair() {
			c.electrodes = strings.Split(c.Channel, "-")
			if len(c.electrodes) > 2 { // which hyphen parts them is unknown
				c.electrodes = nil
			}
		}
	}
	switch {
	case join && (len(missing) > 0 || from.Options.Start > 0 || extension == ".xdf"):
		j.warnf("%v, so the gaps that are closed up in the onsets of %s are those of the gaps table: it lacks any before the first sample that was coded", cause, recording.Quote(name))
	case j.timeline == Auto && len(missing) > 0:
		j.warnf("%v, so the onsets of %s include its missing stretches: if these are pauses that MNE closes up, pass --timeline joined", cause, recording.Quote(name))
	}
}

// isPair reports whether a channel is named A-B for the two that it is the difference of.
func (c *channel) isPair() bool {
	var settings struct{ Reference string }
	_ = json.Unmarshal([]byte(c.Settings), &settings) // a foreign fitter's may state none
	return settings.Reference == "bipolar" || strings.Contains(settings.Reference, ":") && strings.Contains(c.Channel, "-")
}

func (j *job) warnf(format string, args ...any) {
	j.result.Warnings = append(j.result.Warnings, fmt.Sprintf(format, args...))
}
