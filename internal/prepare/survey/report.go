package survey

import (
	"fmt"
	"math"
	"strings"

	"gonum.org/v1/gonum/floats"
)

// Report is a survey as run.json keeps it, and as `acscflow survey --json` prints it.
type Report struct {
	// Recordings and Channels name what shares the choice. Channels is empty for all those of the rate.
	Recordings []string `json:"recordings"`
	Channels   []string `json:"channels,omitempty"`
	RateHz     float64  `json:"rate_hz"`
	// Flags repeats the choice.
	Flags string       `json:"flags"`
	Rungs []RungReport `json:"rungs"`
}

// RungReport describes a rung. Frequencies are 0 for none.
type RungReport struct {
	AtomLengthS float64 `json:"atom_length_s"`
	HighpassHz  float64 `json:"highpass_hz"`
	LowpassHz   float64 `json:"lowpass_hz"`
	FitRateHz   float64 `json:"fit_rate_hz"`
	Flags       string  `json:"flags"`
	Seconds     float64 `json:"seconds"` // of signal that it saw
	Events      int     `json:"events"`
	RatePerS    float64 `json:"rate_per_s"`
	Explained   float64 `json:"explained"`
	Agreement   float64 `json:"agreement"`
	Default     bool    `json:"default"`
	Chosen      bool    `json:"chosen"`
	// Other says that something recurs here which the chosen rung does not find.
	Other bool         `json:"other"`
	Atoms []AtomReport `json:"atoms,omitempty"`
}

// AtomReport is enough of an atom to draw it.
type AtomReport struct {
	Events int  `json:"events"`
	Rhythm bool `json:"rhythm"`
	// Sketch has a byte for each sample: 128 for zero, and 1 or 255 at the peak.
	Sketch []byte `json:"sketch"`
}

// Report describes the survey of signal at a rate.
func (r *Result) Report(rateHz float64) Report {
	report := Report{RateHz: rateHz, Flags: r.Scale().Flags(), Rungs: []RungReport{}}
	for i := range r.Rungs {
		rung := &r.Rungs[i]
		row := RungReport{
			AtomLengthS: rung.AtomLength.Seconds(), HighpassHz: rung.Highpass, LowpassHz: rung.Lowpass, FitRateHz: rung.FitRate, Flags: rung.Flags(),
			Seconds: rung.Seconds, Events: rung.Events, RatePerS: rung.Rate(), Explained: rung.Explained, Agreement: rung.Agreement,
			Default: rung.Scale == Default, Chosen: i == r.Chosen,
		}
		for _, atom := range rung.Atoms {
			sketch, peak := make([]byte, len(atom.Waveform)), floats.Norm(atom.Waveform, math.Inf(1))
			for l, v := range atom.Waveform {
				sketch[l] = byte(128 + math.Round(127*v/peak))
			}
			row.Atoms = append(row.Atoms, AtomReport{atom.Events, atom.Rhythm, sketch})
		}
		report.Rungs = append(report.Rungs, row)
	}
	for _, i := range r.Others {
		report.Rungs[i].Other = true
	}
	return report
}

// Found reports that something recurs.
func (r *Result) Found() bool { return r.Chosen >= 0 && r.Rungs[r.Chosen].Events > 0 }

// Scale returns the one that was chosen.
func (r *Result) Scale() Scale {
	if r.Chosen < 0 {
		return Default
	}
	return r.Rungs[r.Chosen].Scale
}

// Sentences say what was chosen and what else recurs, or else what was tried.
func (r Report) Sentences() []string {
	var chosen *RungReport
	shortest, longest := math.Inf(1), 0.0
	var others []string
	for i := range r.Rungs {
		rung := &r.Rungs[i]
		shortest, longest = min(shortest, rung.AtomLengthS), max(longest, rung.AtomLengthS)
		if rung.Chosen {
			chosen = rung
		}
		if rung.Other {
			others = append(others, fmt.Sprintf("Something else recurs %s. To find it, pass %s", often(rung.RatePerS), rung.Flags))
		}
	}
	switch {
	case chosen == nil:
		return []string{fmt.Sprintf("The signal is too short for a survey, whose atoms need %d samples and a signal of %d times their length.", leastSamples, leastAtoms)}
	case chosen.Events == 0:
		return []string{fmt.Sprintf("The survey tried atoms of %s to %s, and found no waveform on any. A narrow band, as spindles and ripples need, takes a --preset.",
			Duration(shortest), Duration(longest))}
	}
	return append([]string{fmt.Sprintf("The survey chose atoms of %s. To repeat that, pass %s", Duration(chosen.AtomLengthS), r.Flags)}, others...)
}

// Duration words an atom's length.
func Duration(seconds float64) string {
	if seconds < 0.5 {
		return fmt.Sprintf("%.3g ms", 1000*seconds)
	}
	return fmt.Sprintf("%.3g s", seconds)
}

func often(perSecond float64) string {
	if perSecond < 1 {
		return fmt.Sprintf("about %.2g times a minute", 60*perSecond)
	}
	return fmt.Sprintf("about %.0f times a second", perSecond)
}

// Subject names what a survey was of, for a folder that has several.
func (r Report) Subject() string {
	subject := r.Recordings[0]
	if len(r.Recordings) > 1 {
		subject = fmt.Sprintf("%d recordings", len(r.Recordings))
	}
	if len(r.Channels) > 0 {
		return subject + ", " + strings.Join(r.Channels, ", ")
	}
	return fmt.Sprintf("%s at %g Hz", subject, r.RateHz)
}
