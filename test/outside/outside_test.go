// Package outside tests the examples that are modules of their own, as a user has them: outside the checkout.
package outside

import (
	"bufio"
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
	"time"

	"github.com/acscflow/acscflow/internal/testkit/testenv"
	"github.com/acscflow/acscflow/internal/transport/broker"
	// The examples are built by another process. This import has `go test` fetch what they need, and notice changes.
	_ "github.com/acscflow/acscflow/pipeline/inprocess"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func goOffline(t *testing.T, dir string, args ...string) []byte {
	t.Helper()
	var complaints bytes.Buffer
	cmd := exec.Command("go", args...)
	cmd.Dir, cmd.Env, cmd.Stderr = dir, append(os.Environ(), "GOPROXY=off", "GOWORK=off"), &complaints
	output, err := cmd.Output()
	if err != nil {
		t.Fatalf("%s: %v\n%s", cmd, err, &complaints)
	}
	return output
}

// build copies a module of examples/go out of the checkout, and returns its program.
// The checkout's own requirements stand in for `go mod tidy`, which would need the network.
func build(t *testing.T, example string) string {
	t.Helper()
	if testing.Short() {
		t.Skip("builds a program")
	}
	root, dir := testenv.Root(t), t.TempDir()
	must(t, os.CopyFS(dir, os.DirFS(filepath.Join(root, "examples", "go", example))))
	var module struct {
		Go      string
		Require []struct{ Path, Version string }
	}
	must(t, json.Unmarshal(goOffline(t, root, "mod", "edit", "-json"), &module))
	edit := []string{"mod", "edit", "-go=" + module.Go, "-replace=github.com/acscflow/acscflow=" + root}
	for _, r := range module.Require {
		edit = append(edit, "-require="+r.Path+"@"+r.Version)
	}
	goOffline(t, dir, edit...)
	sums, err := os.ReadFile(filepath.Join(root, "go.sum"))
	must(t, err)
	must(t, os.WriteFile(filepath.Join(dir, "go.sum"), sums, 0o600))
	program := filepath.Join(dir, example+".exe")
	goOffline(t, dir, "build", "-buildvcs=false", "-ldflags=-s -w", "-o", program)
	return program
}

// start runs a program until it or the test ends, and returns what it prints.
func start(t *testing.T, program string, args ...string) (*exec.Cmd, io.Reader) {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), 3*time.Minute)
	cmd := exec.CommandContext(ctx, program, args...)
	cmd.Stderr = t.Output()
	printed, err := cmd.StdoutPipe()
	must(t, err)
	must(t, cmd.Start())
	t.Cleanup(func() {
		cancel()
		_ = cmd.Wait() // it was killed, or has been waited for
	})
	return cmd, printed
}

// The example's amplifier has a spike early in every third second, 40 in all.
func expectSpikes(t *testing.T, printed io.Reader) {
	t.Helper()
	lines := bufio.NewScanner(printed)
	for spike := 0; spike < 40; {
		if !lines.Scan() {
			t.Fatalf("the output ends after %d of 40 spikes", spike)
		}
		var seconds, amplitude, score float64
		_, err := fmt.Sscanf(lines.Text(), "%f s  C3  atom 0  %f uV  score %f", &seconds, &amplitude, &score)
		must(t, err)
		if score < 8 {
			continue
		}
		if late := seconds - float64(3*spike+1); late < 0 || late > 0.4 {
			t.Fatalf("spike %d is reported as %q", spike, lines.Text())
		}
		spike++
	}
}

func TestTheExampleThatEmbedsTheStages(t *testing.T) {
	program := build(t, "embed")
	t.Run("in one process", func(t *testing.T) {
		cmd, printed := start(t, program)
		expectSpikes(t, printed)
		must(t, cmd.Wait())
	})
	t.Run("on a broker", func(t *testing.T) {
		server, err := broker.Start(t.Context(), broker.Options{Listen: "127.0.0.1:0", Store: t.TempDir()})
		must(t, err)
		t.Cleanup(server.Close)
		_, printed := start(t, program, "-nats", server.ClientURL())
		expectSpikes(t, printed)
	})
}
