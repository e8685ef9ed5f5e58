package results

import (
	"path/filepath"
	"testing"

	"github.com/acscflow/acscflow/internal/cli/run"
	"github.com/acscflow/acscflow/internal/testkit/testenv"
)

func TestExportedEventsLieOnTheirWaveforms(t *testing.T) {
	testenv.Python(t)
	dir, root := t.TempDir(), testenv.Root(t)
	python(t, ".", "testdata/landing.py", "write", dir)
	for name, args := range map[string][]string{
		"pause": {"pause.vhdr"}, "bipolar": {"pause.vhdr", "--reference", "bipolar"}, "edf": {"gaps.edf"},
		"xdf": {"late.xdf", "--channels", "F3"}, "fif": {"skip_raw.fif"},
	} {
		out := filepath.Join(dir, name)
		call(t, 0, run.Command(), append([]string{filepath.Join(dir, args[0]), "--out", out}, args[1:]...)...)
		call(t, 0, ExportCommand(), out)
	}
	python(t, ".", "testdata/landing.py", "check", dir, filepath.Join(root, "docs/results.md"))
	python(t, ".", filepath.Join(root, "examples/python/epochs.py"), filepath.Join(dir, "bipolar"), filepath.Join(dir, "pause.vhdr"))
}
