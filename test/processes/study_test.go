//go:build unix

package processes

import (
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/acscflow/acscflow/internal/results/runinfo"
	"github.com/acscflow/acscflow/internal/results/store"
	"github.com/acscflow/acscflow/internal/testkit/rig"
)

func finishedIn(dir string) (names []string) {
	info, err := runinfo.Load(dir)
	for i := 0; err == nil && i < len(info.Sources); i++ {
		if !info.Sources[i].Unfinished {
			names = append(names, info.Sources[i].Recording)
		}
	}
	return names
}

// storesAnother reports whether the folder has rows of more recordings than are finished, and that some are.
func storesAnother(dir string, finished int) bool {
	done := len(finishedIn(dir))
	rows, _ := store.Collect(store.Recordings(dir)) // there may be no table yet
	return done >= finished && len(rows) > done
}

func TestAStudyThatIsKilledAndResumedHasTheTablesOfAnUndisturbedOne(t *testing.T) {
	long(t)
	const files = 20
	folder := t.TempDir()
	var paths []string
	for i := range files {
		signal := rig.Simulate(t, 50, 1, 200, uint64(i))
		paths = append(paths, filepath.Join(folder, fmt.Sprintf("night%d.raw", i)))
		rig.Check(t, os.WriteFile(paths[i], signal.Frames(0, signal.Len()), 0o600))
	}
	stages := writeFile(t, "stages.csv", "recording,onset,duration,label\n*,0,100,N2\n*,100,20,W\n*,120,80,N2\n")
	for name, flags := range map[string]string{"own dictionaries": "", "one dictionary": "--model all"} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			command := func(out string, more ...string) *rig.Process {
				common := "run --rate 50 --dtype float32 --n-channels 1 --atom-length 0.5s --half-life 60s --exclude W --no-report " + flags
				return rig.Acscflow(t, slices.Concat(strings.Fields(common), paths, []string{"--annotations", stages, "--out", out}, more)...)
			}
			undisturbed, out := filepath.Join(t.TempDir(), "a"), filepath.Join(t.TempDir(), "b")
			command(undisturbed).Start().Succeeds()
			for _, finished := range []int{0, 2 + rand.IntN(5), 9 + rand.IntN(5)} {
				p := command(out, "--resume", "--roll-size", "16KiB").Start()
				rig.Await(t, "a file to be under way", func() bool { return storesAnother(out, finished) || !p.Running() })
				if p.Running() {
					p.Kill()
				}
				t.Logf("killed with %d files finished", len(finishedIn(out)))
			}
			command(out, "--resume").Start().Succeeds()
			got := rig.ReadTables(t, out)
			got.Equal(rig.ReadTables(t, undisturbed))
			if len(finishedIn(out)) != files || len(got.Annotations) != 3*files {
				t.Errorf("%d files are finished, with %d annotations", len(finishedIn(out)), len(got.Annotations))
			}
		})
	}
}
