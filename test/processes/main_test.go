//go:build unix

// Package processes tests the programs as users run them: apart, on a real broker, and through failures.
// Under -short only the first start order runs. The long versions are under bench/.
package processes

import (
	"flag"
	"io"
	"os"
	"path/filepath"
	"testing"

	"github.com/acscflow/acscflow/internal/observe/monitor"
	"github.com/acscflow/acscflow/internal/testkit/rig"
)

// The stages' places in a snapshot.
const (
	segmenters = iota
	fitters
	sinks
)

func TestMain(m *testing.M) {
	// The tests mostly wait, so more than one to a core can run. The command line may still say otherwise.
	_ = flag.Set("test.parallel", "4")
	rig.Main(m)
}

func long(t *testing.T) {
	t.Helper()
	if testing.Short() {
		t.Skip("left out under -short")
	}
	t.Parallel()
}

// send writes some seconds of a signal to a live ingest.
func send(t *testing.T, w io.Writer, signal rig.Signal, from, to int) {
	t.Helper()
	_, err := w.Write(signal.Frames(from*signal.Rate, to*signal.Rate))
	rig.Check(t, err)
}

func hasEvents(s *monitor.Snapshot) bool { return s.Events > 0 }

func writeFile(t *testing.T, name, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	rig.Check(t, os.WriteFile(path, []byte(text), 0o600))
	return path
}
