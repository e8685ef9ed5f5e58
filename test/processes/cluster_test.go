//go:build unix

package processes

import (
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/acscflow/acscflow/internal/testkit/rig"
	"github.com/acscflow/acscflow/internal/testkit/testenv"
	"github.com/acscflow/acscflow/internal/transport/bus"
)

// manualConfig returns the first block of text under a heading of the manual.
func manualConfig(t *testing.T, heading string) string {
	t.Helper()
	manual, err := os.ReadFile(filepath.Join(testenv.Root(t), "docs", "deployment.md"))
	rig.Check(t, err)
	block := regexp.MustCompile("(?s)\n## " + heading + "\n.*?```\n(.*?)```").FindSubmatch(manual)
	if block == nil {
		t.Fatalf("the manual has no configuration under %q", heading)
	}
	return string(block[1])
}

// cluster is three brokers with the manual's configuration, whose hosts are ports on loopback.
type cluster struct {
	nodes     map[string]*rig.Process
	addresses []string // for clients
	routes    map[string]string
	cert      string
	config    string // of the node a
}

func startCluster(t *testing.T, clients string) *cluster {
	t.Helper()
	c := &cluster{nodes: map[string]*rig.Process{}, routes: map[string]string{}}
	var key string
	c.cert, key = certificate(t)
	c.config = strings.NewReplacer("server.pem", c.cert, "server.key", key, "authority.pem", c.cert).Replace(clients + manualConfig(t, "A cluster"))
	for _, name := range []string{"a", "b", "c", "d"} {
		c.routes[name] = rig.FreeAddress(t)
	}
	for _, name := range []string{"a", "b", "c"} {
		c.addresses = append(c.addresses, rig.FreeAddress(t))
		c.nodes[name] = c.start(t, name, c.addresses[len(c.addresses)-1], c.config)
	}
	return c
}

func (c *cluster) start(t *testing.T, name, address, config string) *rig.Process {
	t.Helper()
	config = strings.NewReplacer("server_name: a", "server_name: "+name, `listen: "a:6222"`, `listen: "`+name+`:6222"`).Replace(config)
	for host, route := range c.routes {
		config = strings.ReplaceAll(config, host+":6222", route)
	}
	metrics := rig.FreeAddress(t)
	node := rig.Acscflow(t, "broker", "--listen", address, "--store", t.TempDir(), "--config", writeFile(t, "nats.conf", config), "--metrics", metrics)
	node.Metrics = metrics
	return node.Start()
}

// pipeline prepares one with three replicas, for a user of the cluster.
func (c *cluster) pipeline(t *testing.T, user string, flags ...string) *rig.Pipeline {
	p := rig.New(t, append(flags, "--replicas", "3")...)
	p.URL, p.CA = "tls://"+user+"@"+strings.Join(c.addresses, ",tls://"+user+"@"), c.cert
	return p
}

func TestAClusterAdmitsNoStrangerLosesANodeAndNoDataAndIsUnhealthyWithoutTwo(t *testing.T) {
	long(t)
	frozen, signal := rig.Frozen(t), rig.Simulate(t, 250, 3, 300, 6)
	c := startCluster(t, manualConfig(t, "Passwords and TLS"))
	p := c.pipeline(t, "lab:a%20long%20one", frozen...)
	stages := p.StartStages("segmenter --stall 1h", "fitter", "fitter", "sink")
	tail := p.Command("tail", "--replay", "--json").Start()

	// This one has a certificate of the same authority, so only the routes' password keeps it out.
	password := regexp.MustCompile(`route:[^@]+@|authorization \{ user: route.*`)
	stranger := c.start(t, "d", rig.FreeAddress(t), password.ReplaceAllString(c.config, ""))
	stranger.AwaitLog("Authorization Violation")
	stranger.Kill()
	c.start(t, "d", rig.FreeAddress(t), regexp.MustCompile(`(?m)^ +tls .*`).ReplaceAllString(c.config, ""))
	rig.Await(t, "a route without TLS to be refused", func() bool {
		return strings.Contains(c.nodes["a"].Log()+c.nodes["b"].Log()+c.nodes["c"].Log(), "TLS route handshake error")
	})

	ingest, input := p.Live("bed", signal, "--chunk", "250")
	send(t, input, signal, 0, 100)
	p.Until("events", hasEvents)
	raw, err := p.Bus().Info(t.Context(), bus.Raw)
	rig.Check(t, err)
	if raw.Config.Replicas != 3 {
		t.Fatalf("the raw queue has %d replicas", raw.Config.Replicas)
	}
	send(t, input, signal, 100, 200)
	c.nodes[raw.Cluster.Leader].Kill()
	delete(c.nodes, raw.Cluster.Leader)
	send(t, input, signal, 200, 300)
	rig.Check(t, input.Close())
	ingest.Succeeds()

	tables := p.Finish()
	tables.Equal(rig.ReadTables(t, signal.Run(t, append(frozen, signal.File(t, "bed"))...)))
	rig.SameRows(t, "the subscriber's events", rig.Printed(tail, len(tables.Events)), tables.Events)

	left := slices.Collect(maps.Values(c.nodes))
	awaitHealth(t, 200, append(stages, left...)...)
	left[0].Kill()
	for _, stage := range stages {
		awaitFault(t, stage, "broker: for ") // whichever of its calls failed first
	}
	awaitFault(t, left[1], "more than half of the cluster's nodes")
}

func TestPipelinesInAccountsOfOneClusterKeepApart(t *testing.T) {
	long(t)
	c := startCluster(t, manualConfig(t, "Several pipelines"))
	pipelines, signals := map[string]*rig.Pipeline{}, map[string]rig.Signal{}
	for i, user := range []string{"north:one%20password", "south:another%20password"} {
		p := c.pipeline(t, user, "--atoms", fmt.Sprint(i+1)) // on one pipeline, these would be refused
		pipelines[user], signals[user] = p, rig.Simulate(t, 250, 1+i, 70+10*i, uint64(45+i))
		p.StartStages("segmenter", "fitter", "sink")
	}
	for user, p := range pipelines {
		p.Ingest(signals[user].File(t, "bed"), signals[user]).Start().Succeeds()
	}
	for user, p := range pipelines {
		tables, tail := p.Finish(), p.Command("tail", "--replay", "--no-wait", "--json").Start()
		tables.Covers("bed", signals[user])
		tables.Consistent()
		tail.Succeeds()
		rig.SameRows(t, "the events in the account of "+user, rig.Printed(tail, 0), tables.Events)
	}
}

func TestReplicasWithoutAClusterAreRefused(t *testing.T) {
	long(t)
	rig.Started(t).Stage("fitter", "--replicas", "3").Start().Fails(1, "a node for each of --replicas")
}
