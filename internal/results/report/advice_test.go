package report

import (
	"cmp"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/acscflow/acscflow/acsc/sim"
	"github.com/acscflow/acscflow/internal/results/store"
)

var cutOff = slices.Concat(make([]float64, 75), sim.SpikeWave(atomLength)[:25])

func withoutEvents(rows *store.Rows) { rows.Events, rows.Activations, rows.Atoms = nil, nil, nil }

func setKind(rows *store.Rows, kind string) {
	for i := range rows.Atoms {
		rows.Atoms[i].Kind = kind
	}
}

func fromFirstRelease(rows *store.Rows) {
	setKind(rows, "")
	for i := range 10 {
		rows.Events[i].Score = 2
	}
	rows.Events[10].Weight = 0.2
}

func moved(e event, atom int32, seconds float64) event {
	e.Atom, e.TimeS, e.Sample = atom, seconds, int64(seconds*fitRate)
	return e
}

func sortEvents(rows *store.Rows) {
	slices.SortFunc(rows.Events, func(a, b event) int { return cmp.Compare(a.TimeS, b.TimeS) })
}

func lowWeights(rows *store.Rows) {
	for i := range 5 {
		rows.Weights[i].Weights = slices.Repeat([]float32{0.1}, coreLength/stride)
	}
}

func mostlyGaps(rows *store.Rows) {
	for _, w := range rows.Weights[:10] {
		clear(w.Weights)
		rows.Gaps = append(rows.Gaps, store.Gap{Recording: w.Recording, Channel: w.Channel, Start: w.Start, Stop: w.Start + coreLength})
	}
}

// loudFrom40To64 raises the noise of three trials far above the events.
func loudFrom40To64(rows *store.Rows) {
	for i := 5; i < 8; i++ {
		rows.Weights[i].Lambda = 2000
	}
}

func hum(seconds float64) float64 { return 20 * math.Sin(2*math.Pi*60*seconds) }

func TestAnEmptyTableHasItsReason(t *testing.T) {
	for want, s := range map[string]scene{
		"nothing recurs above the threshold, which is 5": {},
		"nothing recurs above the mains hum":             {add: hum, noiseOnly: true},
		"none passes --lambda 900":                       {flags: `, "lambda": "900"`},
		"none passes --reg 2":                            {flags: `, "reg": "2"`},
		"the frozen dictionary fits nothing":             {flags: `, "freeze": "true", "dictionary": "9f"`},
		"67% of the signal is gaps":                      {edit: mostlyGaps},
		"8 s of signal is too short":                     {edit: func(rows *store.Rows) { rows.Weights = rows.Weights[:1] }},
		"no signal has been coded":                       {edit: func(rows *store.Rows) { *rows = store.Rows{} }},
	} {
		edit := s.edit
		s.edit = func(rows *store.Rows) {
			withoutEvents(rows)
			if edit != nil {
				edit(rows)
			}
		}
		if _, text := studyText(t, write(t, s)); strings.Count(text, "No events: ") != 1 || !strings.Contains(text, "No events: "+want) {
			t.Errorf("want %q, got %s", want, text)
		}
	}
}

func TestAdviceBesideEvents(t *testing.T) {
	for want, s := range map[string]scene{
		"Only 4 events: too few":                                       {edit: func(rows *store.Rows) { rows.Events = rows.Events[:4] }},
		"pass --notch 60":                                              {add: hum},
		"--atom-length 800ms":                                          {atoms: [][]float64{cutOff}},
		"Everything fires: on average 4 events over":                   {edit: func(rows *store.Rows) { rows.Events = slices.Repeat(rows.Events, 20) }},
		"Left out: 1 event whose":                                      {edit: func(rows *store.Rows) { rows.Events[0].Atom = 9 }},
		"Mostly missing, flat or clipped":                              {edit: mostlyGaps},
		"11 of the 60 counted here score below 5":                      {edit: fromFirstRelease},
		"Artifacts take over 20%":                                      {edit: lowWeights},
		"is unexplained. That may be events that --reg 0.9 leaves out": {flags: `, "reg": "0.9"`, edit: lowWeights},
		"barely pass the threshold": {edit: func(rows *store.Rows) {
			for i := range rows.Events {
				rows.Events[i].Score = 5.5
			}
		}},
		"barely pass --lambda 900": {flags: `, "lambda": "900"`, edit: func(rows *store.Rows) {
			for i := range rows.Weights {
				rows.Weights[i].Lambda = 900
			}
		}},
		"could hide in the background for 24 s on ch0, from 0:40 to 1:04": {edit: func(rows *store.Rows) {
			loudFrom40To64(rows)
			rows.Events = slices.DeleteFunc(rows.Events, func(e event) bool { return e.TimeS >= 40 && e.TimeS < 64 })
		}},
		"Atom 1 may be a part of the waveform of Atom 0: 100% of its events come about 160 ms before": {edit: func(rows *store.Rows) {
			rows.Events = slices.DeleteFunc(rows.Events, func(e event) bool { return e.Atom == 1 })
			for _, e := range rows.Events[5:] {
				e.Score, e.Amplitude = 7, e.Amplitude/5
				rows.Events = append(rows.Events, moved(e, 1, e.TimeS-0.16))
			}
			sortEvents(rows)
		}},
	} {
		summary, text := summaryText(t, write(t, s))
		if len(summary.Advice) != 1 || !strings.Contains(text, want) || strings.Contains(text, "nothing recurs") {
			t.Errorf("want only %q, got %s", want, text)
		}
	}
}

func TestARiseInGainHidesNothing(t *testing.T) {
	s, text := summaryText(t, write(t, scene{edit: func(rows *store.Rows) {
		loudFrom40To64(rows)
		first := rows.Events[0]
		rows.Events = nil
		for second := range 120 {
			rows.Events = append(rows.Events, moved(first, 0, float64(second)))
		}
	}}))
	if len(s.Advice) > 0 {
		t.Error(text)
	}
}

// heart has a letter for each second. N is a normal beat. V is a premature one in its place, and I one that comes beside it.
func heart(pattern string, score float64) func(*store.Rows) {
	return func(rows *store.Rows) {
		normal := rows.Events[0]
		early := normal
		normal.Score, early.Score, early.Amplitude = 40, score, normal.Amplitude/5
		rows.Events = nil
		for second := range 120 {
			beat := pattern[second%len(pattern)]
			if beat != 'N' {
				rows.Events = append(rows.Events, moved(early, 1, float64(second)-0.5))
			}
			if beat != 'V' {
				rows.Events = append(rows.Events, moved(normal, 0, float64(second)))
			}
		}
	}
}

func TestAPrematureBeatIsNoPartOfTheOneBefore(t *testing.T) {
	for pattern, score := range map[string]float64{"NNNNNNNNNV": 7, "NNV": 20, "NVNVNVNVNVNVNNNN": 20, "NNNNI": 20} {
		if s, text := summaryText(t, write(t, scene{edit: heart(pattern, score)})); len(s.Advice) > 0 {
			t.Error(pattern, text)
		}
	}
}

func TestEventsOfOtherChannelsAreNoNeighbours(t *testing.T) {
	for channel, advice := range map[string]int{"ch0": 1, "ch1": 0} {
		s, text := summaryText(t, write(t, scene{channels: 2, edit: func(rows *store.Rows) {
			heart("I", 20)(rows)
			for i := range rows.Events {
				if rows.Events[i].Atom == 1 {
					rows.Events[i].Channel = channel
				}
			}
		}}))
		if len(s.Advice) != advice || strings.Count(text, "may be a part") != advice {
			t.Error(channel, text)
		}
	}
}

func TestAPresetIsAdvisedOnlyWhereThereWasNone(t *testing.T) {
	for flags, advised := range map[string]bool{"": true, `, "preset": "ecg"`: false} {
		if _, text := summaryText(t, write(t, scene{flags: flags, edit: withoutEvents})); strings.Contains(text, "try --preset auto") != advised {
			t.Error(text)
		}
	}
}

// Each row holds one pulse. End to end, the rows repeat 50 times a second.
func TestSnippetsAreNotTakenForHum(t *testing.T) {
	const samples = fitRate / 50
	pulse := func(seconds float64) float64 { return 100 * math.Sin(2*math.Pi*50*seconds) }
	for _, epochs := range []int{0, length / samples} {
		_, text := summaryText(t, write(t, scene{epochs: epochs, noiseOnly: true, add: pulse, edit: withoutEvents}))
		if strings.Contains(text, "hum") != (epochs == 0) {
			t.Errorf("in %d epochs: %s", epochs, text)
		}
	}
}
