package promise

import (
	"bytes"
	"math"
	"strings"
	"testing"
	"time"

	"github.com/acscflow/acscflow/internal/testkit/promise"
	"github.com/acscflow/acscflow/internal/testkit/rig"
)

// drifting is the run of a source whose samples come more slowly than its rate says, by a share.
func drifting(s promise.Source, stop int64, slow float64, tolerance time.Duration) *promise.Run {
	run := &promise.Run{Unit: s.Unit, Tolerance: tolerance}
	for n := int64(0); n < stop; n += second {
		run.Stretches = append(run.Stretches, promise.Stretch{First: n, Stop: n + second, Time: s.Start.Add(time.Duration(float64(promise.Seconds(n)) * (1 + slow)))})
	}
	return run
}

func TestTimeIsTakenFromTheClock(t *testing.T) {
	cases{
		"a changed start time": func(t *testing.T, p *promise.Pipeline, s promise.Source) {
			s.Stored = true
			set := later(s, time.Hour)
			p.Publish(append(s.Chunks(0, 15*second, none), set.Chunks(15*second, 40*second, end)...)...)
			run := s.Whole(15 * second)
			run.Stretches = append(run.Stretches, promise.Stretch{First: 15 * second, Stop: 40 * second, Time: set.Start.Add(15 * time.Second)})
			p.Expect(t, s.Name, run)
		},
		"a clock that is set twice, and all sent again": func(t *testing.T, p *promise.Pipeline, s promise.Source) {
			run, chunks := &promise.Run{Unit: s.Unit}, s.Chunks(0, 30*second, end)
			for i, chunk := range chunks {
				chunk.StartTime = s.Start.Add(time.Duration(i/10) * time.Minute)
				run.Stretches = append(run.Stretches, promise.Stretch{First: chunk.FirstSample, Stop: chunk.Stop(), Time: chunk.StartTime.Add(promise.Seconds(chunk.FirstSample))})
			}
			p.Publish(append(chunks, chunks...)...)
			p.Expect(t, s.Name, run)
		},
		"stamps without a start time": func(t *testing.T, p *promise.Pipeline, s promise.Source) {
			run := drifting(s, 100*second, -500e-6, 0)
			for i, chunk := range undated(s, 0).Chunks(0, 100*second, end) {
				chunk.FirstTime = run.Stretches[i].Time
				p.Publish(chunk)
			}
			p.Expect(t, s.Name, run)
			var status strings.Builder
			rig.Check(t, p.Run(t.Context(), nil, &status, "status"))
			if a := p.Accounts(s.Name)[s.Name]; math.Abs(a.DriftPPM+495) > 1 || !strings.Contains(status.String(), " s, -495 ppm") {
				t.Errorf("got %+v, and:\n%s", a, &status)
			}
		},
		"a followed file that drifts from its rate": func(t *testing.T, p *promise.Pipeline, s promise.Source) {
			const slow = 1e-3
			s.Unit = ""
			path := write(t, "a.csv", s.Lines(0, 100*second, slow))
			stop := p.Begin(nil, path, "--recording", s.Name, "--rate", "100", "--follow")
			p.AwaitSamples(s.Name, s.Name, 100*second)
			rig.Check(t, promise.Append(path, s.Lines(100*second, 300*second, slow)))
			p.AwaitSamples(s.Name, s.Name, 300*second)
			rig.Check(t, stop())
			p.Expect(t, s.Name, drifting(s, 300*second, slow, 20*time.Millisecond))
		},
		"a corrected start time": func(t *testing.T, p *promise.Pipeline, s promise.Source) {
			path, set := write(t, "a.bin", s.Frames(0, 20*second)), later(s, -time.Hour)
			stated := func(path string, s promise.Source) []string {
				return s.Flags(path, "--start-time", s.Start.Format(time.RFC3339))
			}
			rig.Check(t, p.Ingest(nil, stated(path, s)...))
			refused(t, p.Ingest(nil, stated(path, set)...), "another start time")
			for _, source := range []promise.Source{s, set} {
				rig.Check(t, p.Ingest(bytes.NewReader(s.Frames(0, 10*second)), stated("-", source)...))
			}
			piped := s.Whole(10 * second)
			piped.Stretches = append(piped.Stretches, promise.Stretch{First: 10 * second, Stop: 20 * second, Time: set.Start})
			p.Expect(t, s.Name, s.Whole(20*second), piped)
		},
	}.run(t, "--stall", "300ms")
}
