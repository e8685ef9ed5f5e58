package ward

import (
	"encoding/json"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"testing"
	"time"

	"github.com/acscflow/acscflow/internal/observe/monitor"
	"github.com/acscflow/acscflow/internal/results/ledger"
	"github.com/acscflow/acscflow/internal/results/store"
	"github.com/acscflow/acscflow/internal/testkit/rig"
	"github.com/acscflow/acscflow/schemas"
)

const core = 10 * rate

// liveResult is what a fitter sends for one live trial: three atoms, and five events of two activations each.
func liveResult(recording string, channel, trial int) *schemas.Result {
	start := int64(trial * core)
	r := &schemas.Result{
		Frame: schemas.Frame{Origin: schemas.Origin{Recording: recording, RateHz: rate}, Up: 1, Down: 1, AtomLength: rate / 2, Settings: "{}"},
		Model: recording + "@250Hz", DictionaryVersion: int64(1 + trial/6),
	}
	for id := range int32(3) {
		atom := schemas.ResultAtom{ID: id, Kind: "transient", Whitening: make([]float64, 31)}
		for i := range rate / 2 {
			atom.Waveform = append(atom.Waveform, math.Sin(float64(i+trial))/10)
		}
		r.Atoms = append(r.Atoms, atom)
	}
	t := schemas.CodedTrial{TrialHead: schemas.TrialHead{Channel: fmt.Sprint("ch", channel), After: start, CoreStart: start, CoreStop: start + core}}
	t.Stride, t.Weights = 15, slices.Repeat([]float32{0.9}, core/15+1)
	for i := range int64(5) {
		peak, value := start+100+i*450, math.Sqrt(float64(start+i))
		t.EventAtoms, t.EventPeaks = append(t.EventAtoms, 0), append(t.EventPeaks, peak)
		t.EventAmplitudes, t.EventScores, t.EventWeights = append(t.EventAmplitudes, value), append(t.EventScores, value), append(t.EventWeights, 1/(1+value))
		t.EventMeasures = append(t.EventMeasures, slices.Repeat([]float32{float32(value)}, 8)...)
		t.ActivationAtoms, t.ActivationOnsets = append(t.ActivationAtoms, 0, 0), append(t.ActivationOnsets, peak-60, peak-59)
		t.ActivationValues = append(t.ActivationValues, value, value/2)
	}
	r.Trials = []schemas.CodedTrial{t}
	return r
}

// A backlog of live results waits for a sink that is 10 ms from the broker. The time runs from its start until all are on disk.
func BenchmarkSink(b *testing.B) {
	const results = 200 * 8 * 12
	p := rig.Started(b, "--failover", "10s", "--queue-size", "512MiB")
	p.StartStages("segmenter")
	for i := range results {
		r := liveResult(fmt.Sprint("bed", i%200), i/200%8, i/1600)
		data, err := r.Encode()
		rig.Check(b, err)
		rig.Check(b, p.Bus().Publish(b.Context(), schemas.ResultsSubject(r.Recording), data))
	}
	sink := p.Stage("sink", "--nats", rig.Relay(b, p.URL, 10*time.Millisecond), "--roll-every", "1s").Start().AwaitLog("joined the pipeline")
	began := time.Now()
	s := p.Until("an empty queue", func(s *monitor.Snapshot) bool { return s.Stages[2].Bytes == 0 })
	perSecond := results / time.Since(began).Seconds()
	b.ReportMetric(perSecond, "results/s")
	b.ReportMetric(sink.Metric("process_cpu_seconds_total")/results*1e6, "cpu-µs/result")
	if tables := rig.ReadTables(b, p.Out); len(tables.Weights) != results || len(tables.Events) != 5*results || s.Events != 5*results || perSecond < 2000 {
		b.Errorf("%d trials and %d events were stored, and %d announced, at %.0f results a second", len(tables.Weights), len(tables.Events), s.Events, perSecond)
	}
}

// A year of 200 beds: four runs a day for each, and as many full sub-folders as 800 events a second fill.
const (
	plantedRuns    = 200 * 365 * 4
	plantedFolders = 12000
)

// plantYear leaves a folder as an earlier release would have, but for the size of its files.
func plantYear(b *testing.B) string {
	dir := b.TempDir()
	state := map[string]any{"Format": 1, "Pipeline": "ward"}
	cores, versions, channels := map[string]any{}, map[string]any{}, map[string][][2]int64{}
	for channel := range 8 {
		channels[fmt.Sprint("ch", channel)] = [][2]int64{{0, 6 * 3600 * rate}}
	}
	for run := range plantedRuns {
		name := fmt.Sprint("bed", run%200, "#", 2+run/200)
		cores[name], versions[name+"@250Hz"] = channels, [][2]int64{{1, 360}}
	}
	state["Cores"], state["Versions"] = cores, versions
	data, err := json.Marshal(state)
	rig.Check(b, err)
	b.ReportMetric(float64(len(data))/1e6, "planted-ledger-MB")
	w, err := store.Open(dir, store.Options{})
	rig.Check(b, err)
	rig.Check(b, w.Commit(new(store.Rows), data))
	rig.Check(b, w.Close())

	var record map[string]any
	path := filepath.Join(dir, "_journal", "commit.json")
	data, err = os.ReadFile(path)
	rig.Check(b, err)
	rig.Check(b, json.Unmarshal(data, &record))
	for _, table := range []string{"events", "activations", "weights"} {
		for number := 1; number < plantedFolders; number++ {
			folder := filepath.Join(dir, table, fmt.Sprintf("%05d", number))
			rig.Check(b, os.Mkdir(folder, 0o750))
			rig.Check(b, os.Link(filepath.Join(dir, table, "00000", "00000000.parquet"), filepath.Join(folder, fmt.Sprintf("%08d.parquet", number))))
		}
		record["files"].(map[string]any)[table] = plantedFolders
	}
	data, err = json.Marshal(record)
	rig.Check(b, err)
	rig.Check(b, os.WriteFile(path, data, 0o600))
	return dir
}

// folder does to a results folder what a sink does.
type folder struct {
	b       *testing.B
	writer  *store.Writer
	ledger  *ledger.Ledger
	commits int
}

func openFolder(b *testing.B, dir string) *folder {
	writer, err := store.Open(dir, store.Options{})
	rig.Check(b, err)
	b.Cleanup(func() { _ = writer.Close() })
	l, err := ledger.Open(writer.State(), "ward", writer)
	rig.Check(b, err)
	return &folder{b: b, writer: writer, ledger: l}
}

// commit stores one trial of each channel of 200 beds, and merges. Three beds begin a run, as in five minutes of the planted year.
func (f *folder) commit() time.Duration {
	var results []*schemas.Result
	for i := range 200 * 8 {
		age := 3*f.commits + i/8
		results = append(results, liveResult(fmt.Sprint("new", i/8, "#", age/200), i%8, age%200/3))
	}
	f.commits++
	began := time.Now()
	var entries []*ledger.Entry
	for _, result := range results {
		entry, err := f.ledger.Prepare(result)
		rig.Check(f.b, err)
		f.ledger.Enter(entry)
		entries = append(entries, entry)
	}
	state, archived, err := f.ledger.State()
	rig.Check(f.b, err)
	rig.Check(f.b, f.writer.Archive(archived))
	rig.Check(f.b, f.writer.Commit(ledger.Rows(entries), state))
	for more := true; more; {
		more, err = f.writer.Compact(f.b.Context())
		rig.Check(f.b, err)
	}
	return time.Since(began)
}

// The two folders take turns. Their first commits are left out, since that of the old one moves its ledger to the archive.
func BenchmarkCommitAfterAYear(b *testing.B) {
	const commits = 60
	old, fresh := openFolder(b, plantYear(b)), openFolder(b, b.TempDir())
	fresh.commit()
	b.ReportMetric(old.commit().Seconds(), "first-commit-s")
	var oldTime, freshTime time.Duration
	for range commits {
		oldTime, freshTime = oldTime+old.commit(), freshTime+fresh.commit()
	}
	var memory runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&memory)
	b.ReportMetric(float64(memory.HeapAlloc)/1e6, "live-heap-MB")
	b.ReportMetric(float64(len(old.writer.State()))/1e3, "state-kB")
	b.ReportMetric(oldTime.Seconds()*1000/commits, "year-ms/commit")
	b.ReportMetric(freshTime.Seconds()*1000/commits, "new-ms/commit")
	if entry, err := old.ledger.Prepare(liveResult("bed7#500", 3, 9)); err != nil || len(entry.Trials) > 0 || oldTime > 2*freshTime {
		b.Errorf("commits take %v for %v, or a planted trial would be stored again: %v", oldTime, freshTime, err)
	}
}
