package report

import (
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/acscflow/acscflow/internal/results/store"
)

var (
	groupNames = []string{"EEG Oz-Ref", "EEG Cz-Ref", "EEG Fp1-Ref", "EEG Fp2-Ref"}
	groupGains = []float64{-0.2, 0.5, 1, 0.9}
)

// asGroup turns the tables of one channel into those of a group, whose atoms are largest on its third channel.
// The first channel is in millivolts, and has the only artifacts.
func asGroup(rows *store.Rows) {
	alone, weights := rows.Recordings[0], rows.Weights
	rows.Recordings, rows.Weights = nil, nil
	for i, name := range groupNames {
		c := alone
		c.Channel, c.Group = name, "all"
		if i == 0 {
			c.Unit = "mV"
		}
		rows.Recordings = append(rows.Recordings, c)
		for _, w := range weights {
			w.Channel, w.Lambda = name, convert(w.Lambda, newChannel(alone), newChannel(c))
			if i > 0 {
				w.Weights = slices.Repeat([]float32{0.95}, len(w.Weights))
			}
			rows.Weights = append(rows.Weights, w)
		}
		for _, a := range rows.Atoms {
			p := store.Pattern{Model: a.Model, DictionaryVersion: a.DictionaryVersion, Atom: a.Atom, Channel: name, ChannelIndex: int32(i),
				Unit: c.Unit, RateHz: a.RateHz, PeakIndex: a.PeakIndex}
			for _, v := range a.Waveform {
				p.Waveform = append(p.Waveform, float32(groupGains[i]*v))
			}
			rows.Patterns = append(rows.Patterns, p)
		}
	}
	for i := range rows.Events {
		rows.Events[i].Channel, rows.Events[i].Group = groupNames[2], "all"
	}
	for i := range rows.Activations {
		rows.Activations[i].Channel = groupNames[2]
	}
}

func TestAGroupsAtomIsShownAcrossItsChannels(t *testing.T) {
	p := chapterOf(t, write(t, scene{edit: func(rows *store.Rows) {
		asGroup(rows)
		for i := range 20 { // an earlier version was largest on the neighbour
			rows.Events[i].Channel = groupNames[3]
		}
	}}))
	for k, view := range p.Atoms {
		atom := p.Summary.Atoms[k]
		if atom.Channel != groupNames[2] || atom.Rate != "15/min" || view.Rows != nil || len(view.Pattern.Traces) != 4 || len(view.Pattern.Scalp) != 4 {
			t.Fatalf("got %+v", atom)
		}
		for i, e := range view.Pattern.Scalp {
			drawn := floats.Norm(view.Pattern.Traces[i].Curve.Values, math.Inf(1))
			if math.Abs(e.Value/atom.Amplitude-groupGains[i]) > 1e-3 || math.Abs(drawn/math.Abs(e.Value)-1) > 0.1 || (e.Y > 0.5) != (i >= 2) {
				t.Errorf("%+v is drawn with a peak of %g", e, drawn)
			}
		}
	}
	if len(p.Summary.Advice) > 0 || p.Channels[0].ArtifactShare == 0 || p.Channels[1].ArtifactShare > 0 {
		t.Errorf("got %+v on %+v", p.Summary.Advice, p.Channels)
	}
}

func TestAGroupIsRebuiltOnAnyChannelInItsOwnUnit(t *testing.T) {
	alone, grouped := chapterOf(t, write(t, scene{})).Excerpts, chapterOf(t, write(t, scene{edit: asGroup})).Excerpts
	rebuilt := 0
	for i, st := range grouped {
		gain := 1.0
		if st.Artifact {
			gain = groupGains[0] / 1000
		}
		want := floats.ScaleTo(make([]float64, len(st.Fit.Values)), gain, alone[i].Fit.Values)
		if !floats.EqualApprox(st.Fit.Values, want, 1e-5) || len(st.Events) != len(alone[i].Events) {
			t.Errorf("the stretch of %s at %g s differs from that of one channel", st.Channel, st.Start)
		}
		if st.Artifact && len(st.Events) > 0 {
			rebuilt++
		}
	}
	if rebuilt == 0 {
		t.Error("no stretch of a weaker channel holds an event")
	}
}

func TestTheTwoHeartsAreToldApart(t *testing.T) {
	for want, perMinute := range map[string][]float64{
		"Two steady beats: Atom 1 at 80/min, and Atom 0 at 140/min": {140, 80},
		"Only one steady beat is found: Atom 0, at 80/min":          {80},
	} {
		_, text := summaryText(t, write(t, scene{flags: `, "preset": "fetal"`, edit: func(rows *store.Rows) {
			first := rows.Events[0]
			rows.Events = nil
			for atom, rate := range perMinute {
				for seconds := 0.1; seconds < 120; seconds += 60 / rate {
					rows.Events = append(rows.Events, moved(first, int32(atom), seconds))
				}
			}
			sortEvents(rows)
			asGroup(rows)
		}}))
		if !strings.Contains(text, want) || strings.Contains(text, "part of") {
			t.Errorf("want %q, got %s", want, text)
		}
	}
}
