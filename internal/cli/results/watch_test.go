package results

import (
	"bufio"
	"context"
	"io"
	"net"
	"strings"
	"testing"

	"github.com/spf13/cobra"

	"github.com/acscflow/acscflow/internal/cli/app"
	"github.com/acscflow/acscflow/internal/cli/stages"
	"github.com/acscflow/acscflow/internal/testkit/webtest"
	"github.com/acscflow/acscflow/internal/transport/broker"
)

// serve runs a command until the test ends.
func serve(t *testing.T, cmd *cobra.Command, args ...string) {
	done := make(chan int)
	cmd.SetErr(t.Output())
	go func() { done <- app.Execute(t.Context(), cmd, args) }()
	t.Cleanup(func() {
		if code := <-done; code != 0 {
			t.Errorf("%s exits with %d", cmd.Name(), code)
		}
	})
}

func TestWatchInChromiumThroughABrokerRestart(t *testing.T) {
	browser := webtest.Start(t)
	recording, options := simulated(t), broker.Options{Listen: "127.0.0.1:0", Store: t.TempDir()}
	server, err := broker.Start(context.Background(), options)
	must(t, err)
	t.Cleanup(func() { server.Close() })
	options.Listen = server.Addr().(*net.TCPAddr).String()
	nats := "--nats=nats://" + options.Listen

	out, in := io.Pipe()
	watch := WatchCommand()
	watch.SetOut(in)
	serve(t, watch, nats, "--listen", "0")
	address, err := bufio.NewReader(out).ReadString('\n')
	if address = strings.TrimSpace(address); err != nil || !strings.HasPrefix(address, "http://127.0.0.1:") {
		t.Fatalf("the page is at %q (%v)", address, err)
	}
	shows := func(patterns ...string) {
		t.Helper()
		for _, pattern := range patterns {
			browser.Wait(pattern + ".test(document.body.innerText)")
		}
		browser.CheckLayout()
	}
	browser.Open(address, 1280)
	shows(`/no pipeline yet/`)

	serve(t, stages.Segmenter(), nats)
	serve(t, stages.Fitter(), nats)
	serve(t, stages.Sink(), nats, "--out", t.TempDir())
	call(t, 0, stages.Ingest(), recording, nats, "--recording", "before")
	shows(`/before@250Hz\s+version \d+\s+Atom \d/`, `/fitter: 1 worker/`, `/before\t.*\t11\d\.\d{3}\t/`,
		`/before\tended/`, `/before: <script>alert\(1\)<\/script>\t\tended\t2:00\t\d+/`, `/before: =1\+1\t\tended\t2:00\t\d+/`)

	server.Close()
	shows(`/the broker does not answer/`, `/before@250Hz/`, `/before\tunknown/`)
	server, err = broker.Start(context.Background(), options)
	must(t, err)
	shows(`!/does not answer/`)
	call(t, 0, stages.Ingest(), recording, nats, "--recording", "after")
	shows(`/after@250Hz/`, `/after\t.*\t11\d\.\d{3}\t/`, `/after: =1\+1\t\tended\t2:00/`)

	browser.Open(address, 360)
	shows(`/after@250Hz/`)
	browser.Leave() // or it would log that watch has stopped
}
