// Package rig lets tests and benchmarks run the real programs, as processes, on loopback ports of their own.
package rig

import (
	"os"
	"os/exec"
	"path/filepath"
	"runtime/debug"
	"slices"
	"sync"
	"testing"

	// The programs are built by another process. This import has `go test` notice that they changed.
	_ "github.com/acscflow/acscflow/internal/cli"
	"github.com/acscflow/acscflow/internal/testkit/testenv"
)

var programs struct {
	sync.Mutex
	dir   string
	built map[string]bool
}

// Main runs a package's tests, and then removes the programs that were built for them.
func Main(m *testing.M) {
	m.Run()
	_ = os.RemoveAll(programs.dir) // a temporary folder, or none
}

// Program builds a main package such as cmd/fitter, once, with the race detector if the test has it, and returns its path.
// If ACSCFLOW_TEST_PROGRAMS names a folder, such as that of a release, the programs that are in it are used instead.
func Program(t testing.TB, pkg string) string {
	t.Helper()
	if dir := os.Getenv("ACSCFLOW_TEST_PROGRAMS"); dir != "" {
		if path, err := exec.LookPath(filepath.Join(dir, filepath.Base(pkg))); err == nil {
			return path
		}
	}
	programs.Lock()
	defer programs.Unlock()
	if programs.dir == "" {
		dir, err := os.MkdirTemp("", "acscflow-programs-")
		Check(t, err)
		programs.dir, programs.built = dir, map[string]bool{}
	}
	path := filepath.Join(programs.dir, filepath.Base(pkg))
	if programs.built[pkg] {
		return path
	}
	args := []string{"build", "-buildvcs=false", "-ldflags=-s -w", "-o", path}
	if info, ok := debug.ReadBuildInfo(); ok && slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"}) {
		args = append(args, "-race")
	}
	build := exec.Command("go", append(args, "./"+pkg)...)
	build.Dir = testenv.Root(t)
	if output, err := build.CombinedOutput(); err != nil {
		t.Fatalf("build %s: %v\n%s", pkg, err, output)
	}
	programs.built[pkg] = true
	return path
}
