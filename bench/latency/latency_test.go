// Package latency feeds 64 channels at 1 kHz to the processes in real time, and times each event's way to a subscriber:
//
//	go test ./bench/latency -bench . -benchtime 1x -v [-seconds 60] [-flags '--causal']
//
// "processing" counts from the moment at which the last sample that an event's trial needs is written to ingest.
// "whole" counts from the moment at which the event's peak was sampled.
package latency

import (
	"encoding/json"
	"flag"
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/acscflow/acscflow/internal/settings"
	"github.com/acscflow/acscflow/internal/testkit/rig"
	"github.com/acscflow/acscflow/schemas"
)

const (
	rate, channels = 1000, 64
	block          = 10 // samples that the amplifier hands over at once
	lead           = 80 // seconds that are sent ahead, for the first dictionary
	settle         = 5  // seconds of real time that are not counted
)

var (
	seconds = flag.Int("seconds", 60, "seconds to measure")
	extra   = flag.String("flags", "", "further settings")
)

func TestMain(m *testing.M) { rig.Main(m) }

func BenchmarkDefaults(b *testing.B) {
	for b.Loop() {
		measure(b, *extra, false)
	}
}

func BenchmarkUnderASecond(b *testing.B) {
	for b.Loop() {
		measure(b, "--causal --atom-length 200ms --trial-length 400ms "+*extra, false)
	}
}

// Files are ingested at full speed, one after another, for the whole time. Each has a first dictionary to be learnt.
func BenchmarkBesideFiles(b *testing.B) {
	for b.Loop() {
		if p99 := measure(b, *extra, true); p99 >= 250 {
			b.Errorf("the processing delay is %.0f ms at p99", p99)
		}
	}
}

// sendFiles returns a function that starts the next file if the last has been sent, and one that waits for that.
func sendFiles(b *testing.B, p *rig.Pipeline) (keepSending func(), finish func()) {
	signal := rig.Simulate(b, rate, 16, 900, 2)
	path, sent := signal.File(b, "night"), 0
	var ingest *rig.Process
	keepSending = func() {
		if ingest == nil || !ingest.Running() {
			sent++
			ingest = p.Ingest(path, signal, "--recording", fmt.Sprint("night", sent)).Start()
		}
	}
	return keepSending, func() { ingest.Succeeds() }
}

type arrival struct {
	event schemas.Event
	at    time.Time
}

// measure returns the processing delay at p99.
func measure(b *testing.B, flags string, withFiles bool) float64 {
	p := rig.Started(b, append(strings.Fields(flags), "--failover", "10s")...)
	stages := p.StartStages("segmenter --stall 1h", "fitter", "fitter", "sink --roll-every 5m")
	signal := rig.Simulate(b, rate, channels, lead+settle+*seconds, 1)
	keepSending, finishFiles := func() {}, func() {}
	if withFiles {
		keepSending, finishFiles = sendFiles(b, p)
	}
	ingest, input := p.Live("bed", signal)
	_, err := input.Write(signal.Frames(0, lead*rate))
	rig.Check(b, err)
	ingest.AwaitMetric("acscflow_samples_ingested_total", lead*rate*channels)
	p.CatchUp()

	var mu sync.Mutex
	var arrivals []arrival
	_, err = p.Bus().Conn.Subscribe(schemas.EventSubject("bed", ""), func(msg *nats.Msg) {
		a := arrival{at: time.Now()}
		mu.Lock()
		defer mu.Unlock()
		if json.Unmarshal(msg.Data, &a.event) == nil {
			arrivals = append(arrivals, a)
		}
	})
	rig.Check(b, err)
	busy := func() (cores float64) {
		for _, process := range append(stages, ingest, p.Broker) {
			cores += process.Metric("process_cpu_seconds_total") / float64(settle+*seconds)
		}
		return cores
	}
	before, zero, written := busy(), time.Now().Add(-lead*time.Second), make([]time.Time, signal.Len()/block)
	sampled := func(sample int64) time.Time { return zero.Add(time.Duration(sample) * time.Second / rate) }
	for from := lead * rate; from < signal.Len(); from += block {
		keepSending()
		frames := signal.Frames(from, from+block)
		time.Sleep(time.Until(sampled(int64(from + block))))
		written[from/block] = time.Now()
		_, err := input.Write(frames)
		rig.Check(b, err)
	}
	b.ReportMetric(busy()-before, "cores")
	b.ReportMetric(stages[3].Metric("acscflow_trials_stored_total"), "trials")
	rig.Check(b, input.Close())
	ingest.Succeeds()
	finishFiles()

	tables := p.Finish()
	s, err := settings.Parse(strings.Fields(flags)...)
	rig.Check(b, err)
	g, err := s.Geometry(rate)
	rig.Check(b, err)
	lastNeeded := tables.LastNeeded(g.Geometry, rate)
	var processing, whole []float64
	mu.Lock()
	defer mu.Unlock()
	for _, a := range arrivals {
		if last := asWritten(tables, a.event.Channel, lastNeeded(a.event)); last >= (lead+settle)*rate && last < int64(signal.Len()) {
			processing = append(processing, a.at.Sub(written[last/block]).Seconds()*1000)
			whole = append(whole, a.at.Sub(sampled(asWritten(tables, a.event.Channel, a.event.Sample))).Seconds()*1000)
		}
	}
	b.ReportMetric(float64(len(whole)), "events")
	report(b, "whole", whole)
	return report(b, "processing", processing)
}

// asWritten returns a sample's place in what was written. The wait for the first dictionary is a pause, whose gap takes sample numbers.
func asWritten(tables *rig.Tables, channel string, sample int64) int64 {
	skipped := int64(0)
	for _, gap := range tables.Gaps {
		if gap.Recording == "bed" && gap.Channel == channel && gap.Reason == "missing" {
			skipped += max(min(gap.Stop, sample)-gap.Start, 0)
		}
	}
	return sample - skipped
}

func report(b *testing.B, name string, ms []float64) (p99 float64) {
	if slices.Sort(ms); len(ms) == 0 || ms[0] < 0 {
		b.Fatalf("there are no events, or one came before its samples")
	}
	for label, share := range map[string]float64{"p50": 0.5, "p99": 0.99, "max": 1} {
		b.ReportMetric(ms[int(share*float64(len(ms)-1))], name+"-"+label+"-ms")
	}
	return ms[int(0.99*float64(len(ms)-1))]
}
