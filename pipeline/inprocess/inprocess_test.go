package inprocess_test

import (
	"context"
	"errors"
	"io"
	"math"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/acscflow/acscflow/internal/cli"
	"github.com/acscflow/acscflow/internal/results/store"
	"github.com/acscflow/acscflow/internal/testkit/rig"
	"github.com/acscflow/acscflow/pipeline"
	"github.com/acscflow/acscflow/pipeline/inprocess"
	"github.com/acscflow/acscflow/schemas"
)

const rate = 250

func collect(events *[]schemas.Event) pipeline.Handler {
	return func(_ context.Context, found pipeline.Findings) error {
		if len(found.Events) > 0 && len(found.Result.Atoms) == 0 {
			return errors.New("events came without their atoms")
		}
		*events = append(*events, found.Events...)
		return nil
	}
}

func sameEvents(t *testing.T, what string, got, want []schemas.Event) {
	t.Helper()
	byID := func(a, b schemas.Event) int { return strings.Compare(a.ID, b.ID) }
	slices.SortFunc(got, byID)
	slices.SortFunc(want, byID)
	if len(want) == 0 || !reflect.DeepEqual(got, want) {
		t.Errorf("%s: %d events differ from the %d wanted, or there are none", what, len(got), len(want))
	}
}

func stored(t *testing.T, dir string) []schemas.Event {
	t.Helper()
	events, err := store.Collect(store.Events(dir))
	rig.Check(t, err)
	return events
}

// stream supplies blocks, and then an error.
func stream(channels int, last error, blocks ...pipeline.Block) pipeline.Stream {
	next := func(context.Context) (pipeline.Block, error) {
		if len(blocks) == 0 {
			return pipeline.Block{}, last
		}
		block := blocks[0]
		blocks = blocks[1:]
		return block, nil
	}
	return pipeline.Stream{Name: "bed", Rate: rate, Channels: make([]pipeline.Channel, channels), Source: pipeline.SourceFunc(next)}
}

func cut(channels [][]float64, size int) (blocks []pipeline.Block) {
	for first := 0; first < len(channels[0]); first += size {
		var block pipeline.Block
		for _, samples := range channels {
			block.Samples = append(block.Samples, samples[first:min(first+size, len(samples))])
		}
		blocks = append(blocks, block)
	}
	return blocks
}

func TestAFileGivesTheEventsOfRun(t *testing.T) {
	signal := rig.Simulate(t, rate, 2, 60, 1)
	path, byRun, byUs := signal.File(t, "night"), filepath.Join(t.TempDir(), "run"), t.TempDir()
	run := cli.Root()
	run.SetOut(io.Discard)
	run.SetArgs(append([]string{"run", path, "--out", byRun, "--no-report", "--channels", "ch1"}, signal.Flags()...))
	rig.Check(t, run.ExecuteContext(t.Context()))

	var handed []schemas.Event
	file := pipeline.File{Path: path, Rate: rate, Channels: []string{"ch1"}, Flags: map[string]string{"dtype": "float32", "n-channels": "2"}}
	rig.Check(t, inprocess.Run(t.Context(), pipeline.Settings{}, &pipeline.Sink{Dir: byUs, Handle: collect(&handed)}, file))
	sameEvents(t, "handed over", handed, stored(t, byRun))
	sameEvents(t, "stored", stored(t, byUs), stored(t, byRun))
}

func TestTheSizeOfBlocksChangesNoEvent(t *testing.T) {
	signal, dir := rig.Simulate(t, rate, 2, 40, 2), t.TempDir()
	rig.Check(t, inprocess.Run(t.Context(), pipeline.Settings{}, &pipeline.Sink{Dir: dir}, stream(2, io.EOF, cut(signal.Channels, rate)...)))
	var small, whole []schemas.Event
	frozen := pipeline.Settings{Dictionary: dir, Freeze: true}
	rig.Check(t, inprocess.Run(t.Context(), frozen, &pipeline.Sink{Handle: collect(&small)}, stream(2, io.EOF, cut(signal.Channels, 37)...)))
	rig.Check(t, inprocess.Run(t.Context(), frozen, &pipeline.Sink{Handle: collect(&whole)}, stream(2, io.EOF, cut(signal.Channels, signal.Len())...)))
	sameEvents(t, "in small blocks", small, whole)
}

func TestLostSamplesBecomeAGapAndKeepTheClock(t *testing.T) {
	blocks, dir := cut(rig.Simulate(t, rate, 1, 40, 3).Channels, 20*rate), t.TempDir()
	blocks[1].Lost = 100 * rate
	blocks[1].Samples[0][2500] = math.Inf(1)
	input := stream(1, io.EOF, blocks[0], pipeline.Block{}, blocks[1])
	input.StartTime = time.Date(2026, 1, 31, 9, 0, 0, 0, time.UTC)
	rig.Check(t, inprocess.Run(t.Context(), pipeline.Settings{}, &pipeline.Sink{Dir: dir}, input))
	after := 0
	for _, e := range stored(t, dir) {
		if e.TimeS > 21 && e.TimeS < 119 || math.Abs(e.Timestamp.Sub(input.StartTime).Seconds()-e.TimeS) > 1e-5 {
			t.Errorf("an event at %g s, stamped %v", e.TimeS, e.Timestamp)
		}
		if e.TimeS > 120 {
			after++
		}
	}
	gaps, err := store.Collect(store.Gaps(dir))
	rig.Check(t, err)
	var missing int64
	for _, gap := range gaps {
		missing += gap.Stop - gap.Start
	}
	if after == 0 || missing < 100*rate || missing > 101*rate {
		t.Errorf("%d events follow the loss, and the gaps are %v", after, gaps)
	}
}

func TestEndingTheContextCodesWhatAStreamSent(t *testing.T) {
	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	input := stream(1, io.EOF, cut(rig.Simulate(t, rate, 1, 30, 4).Channels, rate)...)
	finite := input.Source
	input.Source = pipeline.SourceFunc(func(ctx context.Context) (pipeline.Block, error) {
		block, err := finite.Next(ctx)
		if err == nil {
			return block, nil
		}
		stop()
		<-ctx.Done()
		return block, ctx.Err()
	})
	var coded int64
	sink := &pipeline.Sink{Handle: func(_ context.Context, found pipeline.Findings) error {
		for _, trial := range found.Result.Trials {
			coded += trial.CoreStop - trial.CoreStart
		}
		return nil
	}}
	if err := inprocess.Run(ctx, pipeline.Settings{}, sink, input); err != nil || coded != 30*rate {
		t.Errorf("%d of %d samples were coded: %v", coded, 30*rate, err)
	}
}

func TestTheCallersErrorsComeBack(t *testing.T) {
	broken, blocks := errors.New("broken"), cut(rig.Simulate(t, rate, 1, 20, 5).Channels, rate)
	if err := inprocess.Run(t.Context(), pipeline.Settings{}, &pipeline.Sink{Dir: t.TempDir()}, stream(1, broken, blocks...)); !errors.Is(err, broken) {
		t.Errorf("a failing source gives %v", err)
	}
	failing := &pipeline.Sink{Handle: func(context.Context, pipeline.Findings) error { return broken }}
	if err := inprocess.Run(t.Context(), pipeline.Settings{}, failing, stream(1, io.EOF, blocks...)); !errors.Is(err, broken) {
		t.Errorf("a failing handler gives %v", err)
	}
}

func TestBadInputIsNamed(t *testing.T) {
	changed := func(change func(*pipeline.Stream)) []pipeline.Input {
		s := stream(2, io.EOF)
		change(&s)
		return []pipeline.Input{s}
	}
	sends := func(block pipeline.Block) []pipeline.Input { return []pipeline.Input{stream(2, io.EOF, block)} }
	for want, inputs := range map[string][]pipeline.Input{
		"no input":                  nil,
		"the input is nil":          {nil},
		"absent.edf":                {pipeline.File{Path: filepath.Join(t.TempDir(), "absent.edf")}},
		"unknown flag: --dtpye":     {pipeline.File{Path: "x", Flags: map[string]string{"dtpye": "int16"}}},
		`two inputs are named "bed`: {stream(1, io.EOF), stream(1, io.EOF)},
		"holds no samples":          {stream(1, io.EOF)},
		"needs a Name":              changed(func(s *pipeline.Stream) { s.Name = "" }),
		"and a Source":              changed(func(s *pipeline.Stream) { s.Source = nil }),
		"Rate of NaN":               changed(func(s *pipeline.Stream) { s.Rate = pipeline.Hz(math.NaN()) }),
		"too slow":                  changed(func(s *pipeline.Stream) { s.Rate = 1 }),
		`"ch1" occurs twice`:        changed(func(s *pipeline.Stream) { s.Channels[0].Name = "ch1" }),
		"3 rows for 2 channels":     sends(pipeline.Block{Samples: [][]float64{{1, 2}, {3, 4}, {5, 6}}}),
		`1 samples of channel "ch1`: sends(pipeline.Block{Samples: [][]float64{{1, 2}, {3}}}),
		"-1 lost samples":           sends(pipeline.Block{Lost: -1}),
	} {
		err := inprocess.Run(t.Context(), pipeline.Settings{}, &pipeline.Sink{Handle: collect(new([]schemas.Event))}, inputs...)
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	for _, sink := range []*pipeline.Sink{nil, {}} {
		if err := inprocess.Run(t.Context(), pipeline.Settings{}, sink, stream(1, io.EOF)); err == nil || !strings.Contains(err.Error(), "where the results go") {
			t.Errorf("a sink of %v gives %v", sink, err)
		}
	}
}
