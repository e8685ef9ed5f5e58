package export

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/acscflow/acscflow/internal/input/source"
	"github.com/acscflow/acscflow/internal/results/runinfo"
	"github.com/acscflow/acscflow/internal/results/store"
	"github.com/acscflow/acscflow/schemas"
)

// ran stores a run on a text file at 100 Hz, with events at 1.5 s and 8 s and a gap from 2 s to 7 s on each channel.
func ran(t *testing.T, content string, opts source.Options) (dir, file string) {
	file = filepath.Join(t.TempDir(), "a.csv")
	must(t, os.WriteFile(file, []byte(content), 0o666))
	rec, err := source.Open(t.Context(), file, opts, nil)
	must(t, err)
	defer rec.Close()
	rows := &store.Rows{}
	for _, l := range rec.Lanes {
		for _, name := range l.Names() {
			rows.Recordings = append(rows.Recordings, store.Recording{Recording: "a", Channel: name, RateHz: 100, Settings: fmt.Sprintf(`{"reference": %q}`, opts.Reference)})
			rows.Gaps = append(rows.Gaps, store.Gap{Recording: "a", Channel: name, Start: 200, Stop: 700, Reason: "missing"})
			for _, sample := range []int64{150, 800} {
				rows.Events = append(rows.Events, schemas.Event{ID: fmt.Sprint(name, sample), Recording: "a", Channel: name, Sample: sample, TimeS: float64(sample) / 100})
			}
		}
	}
	dir = written(t, rows)
	var run runinfo.Run
	must(t, run.Add(rec))
	must(t, run.Save(dir))
	return dir, file
}

func table(header string, row func(seconds float64) string) string {
	for i := range 400 {
		header += fmt.Sprintf("\n%s", row(float64(i+500*(i/200))/100))
	}
	return header
}

func exported(t *testing.T, dir, timeline string, filter Filter, warning string, want ...string) {
	t.Helper()
	result, err := ToFolder(t.Context(), dir, t.TempDir(), Request{Formats: []string{CSV, BIDS, MNE}, Timeline: timeline, Filter: filter})
	must(t, err)
	var all []byte
	for _, path := range result.Files {
		text, err := os.ReadFile(path)
		must(t, err)
		all = append(all, text...)
	}
	for _, part := range append(want, ",800,8,") { // the CSV keeps the table's times
		if !strings.Contains(string(all), part) {
			t.Errorf("--timeline %s lacks %q in\n%s", timeline, part, all)
		}
	}
	if got := strings.Join(result.Warnings, ""); !strings.Contains(got, warning) || warning == "" && got != "" {
		t.Errorf("--timeline %s warns %q, want %q", timeline, got, warning)
	}
}

func TestOnsetsLeaveOutPausesAndNameElectrodes(t *testing.T) {
	content := table("time,F3,C3-M", func(seconds float64) string { return fmt.Sprintf("%.2f,1,2", seconds) })
	dir, file := ran(t, content, source.Options{Reference: "bipolar"})
	exported(t, dir, Auto, Filter{}, "", "1.500000, 0.000000, atom_0, F3:C3-M\n2.000000, 0.000000, BAD_missing, F3:C3-M\n3.000000, 0.000000, atom_0, F3:C3-M\n", "\n3\t0\tatom_0\t300\tF3-C3-M\t")
	exported(t, dir, Elapsed, Filter{}, "", "2.000000, 5.000000, BAD_missing", "\n8\t0\tatom_0\t800\t")
	must(t, os.Remove(file))
	exported(t, dir, Auto, Filter{}, "pass --timeline joined", "8.000000, 0.000000, atom_0/F3-C3-M, \n")
	exported(t, dir, Joined, Filter{}, "gaps table", "\n3\t0\tatom_0\t300\t")

	dir, _ = ran(t, content, source.Options{Start: 7.5})
	exported(t, dir, Auto, Filter{}, "", "3.000000, 0.000000, atom_0, F3\n")
}

func TestOnsetsCountFromTheExportedStreams(t *testing.T) {
	content := table("X[s],early,X[s],late", func(seconds float64) string { return fmt.Sprintf("%.2f,1,%.2f,2", seconds, seconds+0.5) })
	dir, _ := ran(t, content, source.Options{})
	exported(t, dir, Auto, Filter{}, "differ in their starts", "8.000000, 0.000000, atom_0, late\n")
	exported(t, dir, Auto, Filter{Channels: []string{"late"}}, "", "1.000000, 0.000000, atom_0, late\n", "2.500000, 0.000000, atom_0, late\n")
}
