// Package trigger feeds 32 channels at 1 kHz to `acscflow trigger` in real time, in blocks of 1 ms, and times each firing
// from the write of its newest sample:
//
//	go test ./bench/trigger -bench . -benchtime 1x [-seconds 20]
package trigger

import (
	"bufio"
	"encoding/json"
	"flag"
	"io"
	"math"
	"math/rand/v2"
	"os/exec"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/acscflow/acscflow/internal/testkit/rig"
	"github.com/acscflow/acscflow/schemas"
)

const (
	rate, channels = 1000, 32
	lead           = 2 // seconds that are not counted
)

var seconds = flag.Int("seconds", 20, "seconds to measure")

func TestMain(m *testing.M) { rig.Main(m) }

// ripples returns white noise with a ripple of 90 ms in each second of each channel.
func ripples(seconds int, seed uint64) rig.Signal {
	s, random := rig.Signal{Rate: rate}, rand.New(rand.NewPCG(seed, 0))
	for range channels {
		x := make([]float64, seconds*rate)
		for i := range x {
			x[i] = random.NormFloat64()
		}
		for second := range seconds {
			onset, phase := second*rate+random.IntN(rate*3/4), 2*math.Pi*random.Float64()
			for i := range 90 {
				x[onset+i] += 6 * math.Pow(math.Sin(math.Pi*float64(i)/90), 2) * math.Cos(2*math.Pi*0.16*float64(i)+phase)
			}
		}
		s.Channels = append(s.Channels, x)
	}
	return s
}

func learn(b *testing.B) (folder string) {
	s := ripples(40, 1)
	return s.Run(b, s.File(b, "known"), "--preset=ripples")
}

// stopwatch notes when samples leave and firings come.
type stopwatch struct {
	mu      sync.Mutex
	written []time.Time
	delays  []float64
}

func (s *stopwatch) play(b *testing.B, signal rig.Signal, into io.Writer) {
	began := time.Now()
	for i := range signal.Len() {
		frame := signal.Frames(i, i+1)
		time.Sleep(time.Until(began.Add(time.Duration(i) * time.Second / rate)))
		s.mu.Lock()
		s.written = append(s.written, time.Now())
		s.mu.Unlock()
		_, err := into.Write(frame)
		rig.Check(b, err)
	}
}

func (s *stopwatch) receive(line []byte) {
	now := time.Now()
	var f schemas.Firing
	s.mu.Lock()
	defer s.mu.Unlock()
	if json.Unmarshal(line, &f) == nil && f.TimeS >= lead {
		s.delays = append(s.delays, 1000*now.Sub(s.written[f.Sample]).Seconds())
	}
}

func (s *stopwatch) report(b *testing.B, limit float64) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if want := channels * *seconds; len(s.delays) < want*99/100 {
		b.Fatalf("%d firings for %d ripples", len(s.delays), want)
	}
	slices.Sort(s.delays)
	p99 := s.delays[len(s.delays)*99/100]
	b.ReportMetric(float64(len(s.delays)), "firings")
	b.ReportMetric(s.delays[len(s.delays)/2], "median-ms")
	b.ReportMetric(p99, "p99-ms")
	b.ReportMetric(s.delays[len(s.delays)-1], "max-ms")
	if p99 >= limit {
		b.Errorf("p99 is %.2f ms, and the median %.2f ms", p99, s.delays[len(s.delays)/2])
	}
}

func BenchmarkPipe(b *testing.B) {
	folder, signal := learn(b), ripples(lead+*seconds, 2)
	for b.Loop() {
		cmd := exec.CommandContext(b.Context(), rig.Program(b, "cmd/acscflow"), append([]string{"trigger", "-", "--from", folder}, signal.Flags()...)...)
		in, _ := cmd.StdinPipe()
		out, _ := cmd.StdoutPipe()
		log, _ := cmd.StderrPipe()
		rig.Check(b, cmd.Start())
		for lines := bufio.NewScanner(log); lines.Scan() && !strings.Contains(lines.Text(), `"connected"`); {
		}
		var watch stopwatch
		var reading sync.WaitGroup
		reading.Go(func() {
			for lines := bufio.NewScanner(out); lines.Scan(); {
				watch.receive(lines.Bytes())
			}
		})
		watch.play(b, signal, in)
		rig.Check(b, in.Close())
		reading.Wait()
		rig.Check(b, cmd.Wait())
		watch.report(b, 2)
	}
}

// The way is ingest, the broker, the trigger, the broker and a subscriber, while the pipeline codes the same signal.
func BenchmarkBroker(b *testing.B) {
	folder, signal := learn(b), ripples(lead+*seconds, 2)
	for b.Loop() {
		p := rig.Started(b, "--preset=ripples", "--dictionary", folder, "--failover=10s")
		p.StartStages("segmenter", "fitter", "sink --roll-every 5m")
		trigger := p.Command("trigger", "--from", folder, "--recording=bed").Start().AwaitLog(`"connected"`)
		var watch stopwatch
		_, err := p.Bus().Conn.Subscribe(schemas.TriggerSubject("bed", ""), func(msg *nats.Msg) { watch.receive(msg.Data) })
		rig.Check(b, err)
		ingest, in := p.Live("bed", signal)
		ingest.AwaitLog("joined the pipeline")
		watch.play(b, signal, in)
		rig.Check(b, in.Close())
		ingest.Succeeds()
		trigger.Stop()
		watch.report(b, 5)
	}
}
