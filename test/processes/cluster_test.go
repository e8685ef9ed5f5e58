//go:build unix

package processes

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/acscflow/acscflow/internal/testkit/rig"
	"github.com/acscflow/acscflow/internal/transport/bus"
)

const nodeConfig = `server_name: %s
cluster { name: acscflow, listen: %q, routes: ["nats://%s"] }
`

func TestAClusterLosesANodeAndNoData(t *testing.T) {
	long(t)
	frozen, signal := rig.Frozen(t), rig.Simulate(t, 250, 3, 300, 6)
	p := rig.New(t, append(frozen, "--replicas", "3")...)
	routes := []string{rig.FreeAddress(t), rig.FreeAddress(t), rig.FreeAddress(t)}
	nodes, urls := map[string]*rig.Process{}, []string{}
	for i, route := range routes {
		name, dir, address := fmt.Sprint("node", i), t.TempDir(), rig.FreeAddress(t)
		config := filepath.Join(dir, "nats.conf")
		rig.Check(t, os.WriteFile(config, fmt.Appendf(nil, nodeConfig, name, route, strings.Join(routes, `", "nats://`)), 0o600))
		nodes[name] = rig.Acscflow(t, "broker", "--listen", address, "--store", dir, "--config", config).Start()
		urls = append(urls, "nats://"+address)
	}
	p.URL = strings.Join(urls, ",")
	p.StartStages("segmenter --stall 1h", "fitter", "fitter", "sink")
	tail := p.Command("tail", "--replay", "--json").Start()
	ingest, input := p.Live("bed", signal, "--chunk", "250")
	send(t, input, signal, 0, 100)
	p.Until("events", hasEvents)

	raw, err := p.Bus().Info(t.Context(), bus.Raw)
	rig.Check(t, err)
	if raw.Config.Replicas != 3 {
		t.Fatalf("the raw queue has %d replicas", raw.Config.Replicas)
	}
	send(t, input, signal, 100, 200)
	nodes[raw.Cluster.Leader].Kill()
	send(t, input, signal, 200, 300)
	rig.Check(t, input.Close())
	ingest.Succeeds()

	tables := p.Finish()
	tables.Equal(rig.ReadTables(t, signal.Run(t, append(frozen, signal.File(t, "bed"))...)))
	rig.SameRows(t, "the subscriber's events", rig.Printed(tail, len(tables.Events)), tables.Events)
}

func TestReplicasWithoutAClusterAreRefused(t *testing.T) {
	long(t)
	rig.Started(t).Stage("fitter", "--replicas", "3").Start().Fails(1, "a node for each of --replicas")
}
