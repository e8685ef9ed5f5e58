package bus

import (
	"cmp"
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"slices"
	"strings"

	"github.com/nats-io/nats.go/jetstream"
	"github.com/rs/zerolog"

	"github.com/acscflow/acscflow/internal/usage"
)

const attendanceKind = "running"

// A generation is the releases whose stages can do the same for each other. Add one whenever a stage comes to rely on another.
const (
	// FirstGeneration knows no runs and no settings of a recording's own.
	FirstGeneration = 1
	// secondGeneration is the last whose workers state nothing but their stage.
	secondGeneration = 2
	// Generation is this release's.
	Generation = 3
)

// shortcomings says, for each stage, what the workers of a generation and of earlier ones do not do.
var shortcomings = []struct {
	stage      string
	generation int
	text       string
}{
	{"segmenter", FirstGeneration, "ignores a recording's own settings, its run and its chunks' times"},
	{"segmenter", secondGeneration, "hands no recording over to another segmenter"},
	{"fitter", secondGeneration, "measures no events"},
	{"sink", secondGeneration, "drops columns that it does not know, and writes no gaps for what was never coded"},
}

// Worker is a process that works as a stage.
type Worker struct {
	Stage      string `json:"stage"`
	Generation int    `json:"generation"`
	Release    string `json:"release,omitempty"`
}

// Mismatch says what cannot work between the worker and this release. It is empty if all can.
func (w Worker) Mismatch() string {
	if w.Generation > Generation {
		return "a " + w.Stage + " is of the later release " + usage.Printable(w.Release) + ", and may rely on what this one cannot do: upgrade this process"
	}
	var lacks []string
	for _, s := range shortcomings {
		if s.stage == w.Stage && w.Generation <= s.generation {
			lacks = append(lacks, s.text)
		}
	}
	if len(lacks) == 0 {
		return ""
	}
	return "a " + w.Stage + " is of an earlier release, which " + strings.Join(lacks, ", and ") + ": upgrade it"
}

// Attend counts the caller among a stage's workers until it leaves, or until one Failover after it falls silent.
func (b *Bus) Attend(ctx context.Context, stage string) (leave func()) {
	worker, _ := json.Marshal(Worker{stage, Generation, b.opts.Release}) // it cannot fail
	// The key is free, so only an ended context fails.
	lease, _, _ := b.TryLease(ctx, attendanceKind+"."+stage+"."+rand.Text(), string(worker))
	if lease == nil {
		return func() {}
	}
	return lease.Release
}

// Attendance returns the number of workers of each stage.
func (b *Bus) Attendance(ctx context.Context) (map[string]int, error) {
	workers, err := b.workers(ctx, attendanceKind)
	counts := map[string]int{}
	for _, w := range workers {
		counts[w.Stage]++
	}
	return counts, err
}

// Workers makes one attempt to list those of a stage.
func (b *Bus) Workers(ctx context.Context, stage string) ([]Worker, error) {
	workers, err := b.workers(ctx, attendanceKind+"."+stage)
	for i := 0; i < len(workers) && err == nil; i++ {
		if workers[i].Generation == 0 {
			workers[i].Generation, err = b.unstatedGeneration(ctx, stage)
		}
	}
	return workers, err
}

func (b *Bus) workers(ctx context.Context, kind string) (workers []Worker, err error) {
	keys, err := b.keys(ctx, leaseBucket, kind)
	for _, key := range keys {
		switch entry, err := b.leases.Get(ctx, key); {
		case err == nil:
			var w Worker
			_ = json.Unmarshal(entry.Value(), &w) // an earlier release wrote no JSON
			w.Stage = strings.Split(key, ".")[1]
			workers = append(workers, w)
		case !errors.Is(err, jetstream.ErrKeyNotFound):
			return nil, err
		}
	}
	return workers, err
}

// unstatedGeneration knows a first segmenter by --group, which every later one adds to the agreement.
func (b *Bus) unstatedGeneration(ctx context.Context, stage string) (int, error) {
	agreement, err := b.Agreement(ctx)
	if _, later := agreement.Settings["group"]; stage == "segmenter" && !later {
		return FirstGeneration, err
	}
	return secondGeneration, err
}

// Mismatches makes one attempt to list what cannot work with the running stages, each thing once.
func (b *Bus) Mismatches(ctx context.Context) (mismatches []string, err error) {
	for _, stage := range []string{"segmenter", "fitter", "sink"} {
		workers, failure := b.Workers(ctx, stage)
		err = cmp.Or(err, failure)
		for i := 0; i < len(workers) && failure == nil; i++ {
			if text := workers[i].Mismatch(); text != "" && !slices.Contains(mismatches, text) {
				mismatches = append(mismatches, text)
			}
		}
	}
	return mismatches, err
}

// warnOfMismatches logs those that are not in warned, and adds them.
func (b *Bus) warnOfMismatches(ctx context.Context, warned map[string]bool) {
	attempt, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	mismatches, _ := b.Mismatches(attempt) // or else the next look finds them
	for _, text := range mismatches {
		if !warned[text] {
			zerolog.Ctx(ctx).Warn().Str(usage.CodeKey, "other_release").Msg(text)
		}
		warned[text] = true
	}
}
