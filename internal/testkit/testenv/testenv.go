// Package testenv finds what some tests need beyond Go: the shared recordings, Python and Chromium.
// A test skips without them, unless ACSCFLOW_TEST_STRICT is set, as it is in CI.
package testenv

import (
	"os"
	"os/exec"
	"path/filepath"
	"testing"
)

// Root returns the top folder of the checkout.
func Root(t testing.TB) string {
	t.Helper()
	dir, err := os.Getwd()
	if err != nil {
		t.Fatal(err)
	}
	for {
		if _, err := os.Stat(filepath.Join(dir, "go.mod")); err == nil {
			return dir
		}
		parent := filepath.Dir(dir)
		if parent == dir {
			t.Fatal("no go.mod above the test's folder")
		}
		dir = parent
	}
}

// Shared returns the path of a file or folder under ../shared, beside the checkout.
func Shared(t testing.TB, name string) string {
	t.Helper()
	path := filepath.Join(Root(t), "..", "shared", filepath.FromSlash(name))
	if _, err := os.Stat(path); err != nil {
		missing(t, "needs ../shared/"+name)
	}
	return path
}

// Python returns an interpreter that has the packages in .ci/requirements.txt.
func Python(t testing.TB) string {
	t.Helper()
	path := os.Getenv("ACSCFLOW_TEST_PYTHON")
	if path == "" {
		missing(t, "needs ACSCFLOW_TEST_PYTHON, an interpreter with the packages in .ci/requirements.txt")
	}
	return path
}

// Chromium returns the browser's path.
func Chromium(t testing.TB) string {
	t.Helper()
	for _, name := range []string{"chromium", "chromium-browser", "google-chrome"} {
		if path, err := exec.LookPath(name); err == nil {
			return path
		}
	}
	missing(t, "needs chromium on PATH")
	return ""
}

func missing(t testing.TB, reason string) {
	t.Helper()
	if os.Getenv("ACSCFLOW_TEST_STRICT") != "" {
		t.Fatal(reason)
	}
	t.Skip(reason)
}

// Tool returns a command that runs a program of the module test/tools, whose dependencies users need not download.
func Tool(t testing.TB, name string, args ...string) *exec.Cmd {
	cmd := exec.Command("go", append([]string{"run", "./" + name}, args...)...)
	cmd.Dir, cmd.Stderr = filepath.Join(Root(t), "test", "tools"), os.Stderr
	return cmd
}
