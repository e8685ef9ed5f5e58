//go:build unix

package processes

import (
	"testing"

	"github.com/acscflow/acscflow/internal/testkit/rig"
)

func TestIngestSurveysItsSourceOnceAndKeepsTheChoice(t *testing.T) {
	long(t)
	p, signal := rig.Started(t, "--warm-up", "30s"), rig.Simulate(t, 250, 1, 90, 3)
	p.StartStages("segmenter --stall 1h", "fitter", "sink")
	file := p.Ingest(signal.File(t, "night"), signal, "--preset", "auto").Start()
	file.AwaitLog("The survey chose")
	file.Succeeds()

	first, input := p.Live("bed", signal, "--preset", "auto")
	send(t, input, signal, 0, 60)
	first.AwaitLog("The survey chose")
	rig.Check(t, input.Close())
	first.Succeeds()
	// A second of signal could not be surveyed to the same choice, and with other settings the stream would not count on.
	again, input := p.Live("bed", signal, "--preset", "auto")
	send(t, input, signal, 60, 61)
	again.AwaitLog("continuing")
	rig.Check(t, input.Close())
	again.Succeeds()

	p.Stage("fitter", "--preset", "auto").Start().Fails(2, "give --preset auto to ingest")
	tables := p.Finish()
	tables.Consistent()
	tables.Covers("night", signal)
}
