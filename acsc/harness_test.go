package acsc_test

import (
	"math"
	"slices"
	"testing"

	"github.com/acscflow/acscflow/acsc"
	"github.com/acscflow/acscflow/internal/prepare/dsp"
	"github.com/acscflow/acscflow/internal/prepare/grid"
)

// channel is a signal cut into trials as the pipeline cuts it.
type channel struct {
	trials []acsc.Trial
	// firsts holds the position of each trial's first sample in the signal.
	firsts []int
}

// cut filters a signal, in which NaN marks a gap, and cuts it into cores of 20 atoms.
func cut(t testing.TB, signal []float64, rate, highpass float64, length int) (c channel) {
	t.Helper()
	g, err := grid.Request{
		Filters: dsp.Settings{Highpass: highpass}, KeepRate: true,
		AtomLength: grid.Length{Samples: int64(length)}, TrialLength: grid.Length{Samples: int64(20 * length)},
	}.Geometry(rate)
	must(t, err)
	c.trials, c.firsts = acsc.CutAsDetect(g, signal)
	return c
}

// outcome is what a pass over a channel found. Event peaks count from the start of the signal.
type outcome struct {
	events  []acsc.Event
	weights []float32
	// dictionaries holds the model's before each batch.
	dictionaries []acsc.Dictionary
}

func (o outcome) last() acsc.Dictionary { return o.dictionaries[len(o.dictionaries)-1] }

// batchTrials is the size of a batch whose trials last 10 s or more.
const batchTrials = 4

// follow codes a channel while the model learns, with dictionaries that are stale by some batches.
func follow(t testing.TB, s acsc.Settings, model *acsc.Model, c channel, stale int) outcome {
	t.Helper()
	var out outcome
	codes, err := acsc.FollowAsDetect(t.Context(), s, model, c.trials, func() acsc.Dictionary {
		out.dictionaries = append(out.dictionaries, model.Dictionary())
		return out.dictionaries[max(len(out.dictionaries)-1-stale, 0)]
	})
	must(t, err)
	out.add(codes, c.firsts)
	return out
}

func (o *outcome) add(codes []acsc.Code, firsts []int) {
	for i, code := range codes {
		o.weights = append(o.weights, code.Weights...)
		for _, event := range code.Events {
			event.Peak += firsts[i]
			o.events = append(o.events, event)
		}
	}
}

// frozen codes a channel with one dictionary.
func frozen(t testing.TB, s acsc.Settings, d acsc.Dictionary, c channel) outcome {
	t.Helper()
	coder, err := acsc.NewCoder(s)
	must(t, err)
	codes, err := coder.Code(t.Context(), d, c.trials, nil)
	must(t, err)
	var out outcome
	out.add(codes, c.firsts)
	return out
}

func learn(t testing.TB, s acsc.Settings, trials []acsc.Trial) *acsc.Model {
	t.Helper()
	model, err := acsc.Learn(t.Context(), s, trials, nil)
	must(t, err)
	return model
}

// runFile learns from the whole channel first, as is done for a file.
func runFile(t testing.TB, s acsc.Settings, c channel) outcome {
	t.Helper()
	return follow(t, s, learn(t, s, c.trials), c, 0)
}

// runLive learns from the first minute, as is done for a stream.
func runLive(t testing.TB, s acsc.Settings, c channel, stale int) outcome {
	t.Helper()
	trials := min(int(math.Ceil(60/c.trials[0].Seconds)), len(c.trials))
	return follow(t, s, learn(t, s, c.trials[:trials]), c, stale)
}

// peaksOf returns the sorted peaks of the events that keep accepts; nil accepts all.
func peaksOf(events []acsc.Event, keep func(acsc.Event) bool) []int {
	var peaks []int
	for _, event := range events {
		if keep == nil || keep(event) {
			peaks = append(peaks, event.Peak)
		}
	}
	slices.Sort(peaks)
	return peaks
}

// matches pairs two sorted lists one to one, within a tolerance, and counts the pairs.
func matches(truth, found []int, tolerance int) int {
	n := 0
	for i, j := 0, 0; i < len(truth) && j < len(found); {
		switch {
		case found[j] < truth[i]-tolerance:
			j++
		case found[j] > truth[i]+tolerance:
			i++
		default:
			n, i, j = n+1, i+1, j+1
		}
	}
	return n
}

func f1(truth, found []int, tolerance int) float64 {
	return 2 * float64(matches(truth, found, tolerance)) / float64(len(truth)+len(found))
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
