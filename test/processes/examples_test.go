//go:build unix

package processes

import (
	"path/filepath"
	"strings"
	"testing"

	"github.com/acscflow/acscflow/internal/testkit/rig"
	"github.com/acscflow/acscflow/internal/testkit/testenv"
)

func TestTheGoExamples(t *testing.T) {
	long(t)
	publish := rig.Command(t, rig.Program(t, "examples/go/publish"), "-length", "2m")
	examplesWork(t, publish, rig.Command(t, rig.Program(t, "examples/go/subscribe")))
}

func TestThePythonExamples(t *testing.T) {
	long(t)
	python, dir := testenv.Python(t), filepath.Join(testenv.Root(t), "examples", "python")
	examplesWork(t, rig.Command(t, python, filepath.Join(dir, "publish.py")), rig.Command(t, python, filepath.Join(dir, "subscribe.py")))
}

// Both publishers send two minutes of two channels, with a spike every three seconds.
func examplesWork(t *testing.T, publish, subscribe *rig.Process) {
	const recording, spikes = "bed 4.ü~", 40
	p := rig.Started(t)
	p.StartStages("segmenter --stall 1h", "fitter", "sink")
	publish.Args = append(publish.Args, "--nats", p.URL, "--recording", recording)
	subscribe.Args = append(subscribe.Args, "--nats", p.URL, "--recording", recording, "--channel", "C3")
	subscribe.Start()
	publish.Start().Succeeds()

	var want []string
	for _, e := range p.Finish().Events {
		if e.Recording != recording || e.Timestamp == nil {
			t.Fatalf("the event lacks its origin: %+v", e)
		}
		if e.Channel == "C3" {
			want = append(want, e.ID)
		}
	}
	if len(want) != spikes {
		t.Errorf("%d events for %d spikes", len(want), spikes)
	}
	rig.Await(t, "the subscriber", func() bool { return !subscribe.Running() || strings.Count(subscribe.Output(), "\n") >= len(want) })
	var got []string
	for line := range strings.Lines(subscribe.Output()) {
		got = append(got, strings.Fields(line)[0])
	}
	rig.SameRows(t, "the subscriber's ids", got, want)
}
