//go:build unix

package processes

import (
	"strings"
	"testing"

	"github.com/acscflow/acscflow/internal/testkit/rig"
)

func TestProcessesStartedInAnyOrderGiveTheTablesOfRun(t *testing.T) {
	t.Parallel()
	frozen, signal := rig.Frozen(t), rig.Simulate(t, 250, 2, 100, 1)
	path := signal.File(t, "night")
	want := rig.ReadTables(t, signal.Run(t, append(frozen, path)...))
	orders := []string{"sink fitter segmenter ingest broker", "broker ingest segmenter fitter sink", "fitter broker sink ingest segmenter"}
	if testing.Short() {
		orders = orders[:1]
	}
	for _, order := range orders {
		t.Run(order, func(t *testing.T) {
			p := rig.New(t, frozen...)
			processes := map[string]*rig.Process{"broker": p.Broker, "ingest": p.Ingest(path, signal)}
			for name := range strings.FieldsSeq(order) {
				if processes[name] == nil {
					processes[name] = p.Stage(name)
				}
				switch process := processes[name].Start(); {
				case name == "broker":
					process.AwaitLog("the broker is ready")
				case p.Broker.Running():
					process.AwaitLog("joined the pipeline")
				default:
					process.AwaitLog("waiting for a broker")
				}
			}
			processes["ingest"].Succeeds()
			p.Finish().Equal(want)
			for _, name := range []string{"segmenter", "fitter", "sink", "broker"} {
				processes[name].Stop()
			}
		})
	}
}
