package outside

import (
	"bytes"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/acscflow/acscflow/internal/cli"
	"github.com/acscflow/acscflow/internal/cli/app"
	"github.com/acscflow/acscflow/internal/input/recording/npy"
	"github.com/acscflow/acscflow/internal/testkit/rig"
)

func TestTheExampleOfDetectPrintsTheEventsOfRun(t *testing.T) {
	cmd, samples := exec.CommandContext(t.Context(), build(t, "detect")), rig.Simulate(t, 250, 1, 120, 1).Channels[0]
	text, err := json.Marshal(samples)
	must(t, err)
	cmd.Stdin, cmd.Stderr = bytes.NewReader(text), t.Output()
	printed, err := cmd.Output()
	must(t, err)

	var array bytes.Buffer
	path, out := filepath.Join(t.TempDir(), "x.npy"), filepath.Join(t.TempDir(), "out")
	must(t, npy.Write(&array, []int{len(samples)}, samples))
	must(t, os.WriteFile(path, array.Bytes(), 0o600))
	if code := app.Execute(t.Context(), cli.Root(), []string{"run", path, "--rate", "250", "--no-report", "--out", out}); code != 0 {
		t.Fatalf("run exits with %d", code)
	}
	var want strings.Builder
	for _, event := range rig.ReadTables(t, out).Events {
		fmt.Fprintf(&want, "%.3f s  atom %d  amplitude %.4g  score %.1f\n", event.TimeS, event.Atom, event.Amplitude, event.Score)
	}
	if string(printed) != want.String() || len(printed) == 0 {
		t.Errorf("the example prints\n%s\nand run finds\n%s", printed, &want)
	}
}
