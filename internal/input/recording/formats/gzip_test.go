package formats_test

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/acscflow/acscflow/internal/input/recording/formats"
)

func gzipped(content string) string {
	var b bytes.Buffer
	w := gzip.NewWriter(&b)
	_, _ = w.Write([]byte(content)) // a buffer takes anything
	_ = w.Close()
	return b.String()
}

func TestGzipReadsAsTheFileItHolds(t *testing.T) {
	scratch := t.TempDir()
	t.Setenv("TMPDIR", scratch)
	t.Run("", func(t *testing.T) {
		for name, content := range map[string]string{
			"a.csv.gz": gzipped("t (ms),Cz\n0,1\n") + gzipped("500,-2\n"), "a.csv": gzipped("t (ms),Cz\n0,1\n500,-2"),
			"a.EDF.GZ": gzipped(edfFile{signals: []edfSignal{cz}}.with(int16s(1, -2))),
		} {
			if o := (files{name: content}).open(t, name, options{}).rates(2).has("Cz", 1, -2).warns(); o.Info().Name != "a" {
				t.Errorf("%s is named %q", name, o.Info().Name)
			}
		}
	})
	if left, _ := os.ReadDir(scratch); len(left) > 0 {
		t.Errorf("%v is left behind", left)
	}
}

func TestGzipThatIsDamaged(t *testing.T) {
	x := noise(5000, 1)
	whole := gzipped("Cz\n" + lines(len(x), func(i int) string { return fmt.Sprint(x[i]) }))
	for size := 500; size < len(whole); size += len(whole) / 20 {
		o := files{"a.gz": whole[:size]}.open(t, "a.gz", options{Rate: 1}).warns("cut short")
		o.has("Cz", x[:len(o.read("Cz"))]...)
	}
	files{"a.gz": whole + "\x00junk that follows"}.open(t, "a.gz", options{Rate: 1}).has("Cz", x...).warns("not gzip data")
	files{"a.gz": whole[:len(whole)-8] + "sum?" + whole[len(whole)-4:]}.refuse(t, "a.gz", options{Rate: 1}, "checksum")
	files{"a.gz": whole}.refuse(t, "a.gz", options{Rate: 1, Growing: true}, "--follow")
	files{"a.gz": strings.Repeat(gzipped(strings.Repeat("0", 1<<20)), 20000)}.refuse(t, "a.gz", options{}, "unpacks to 256 MiB", "500 times")
}

const physioJSON = `{"SamplingFrequency": 100, "StartTime": -2, "Columns": ["cardiac", "respiratory", "trigger"], "cardiac": {"Units": "mV"}}`

func TestBIDSPhysioGoesByItsSidecars(t *testing.T) {
	const table, stem = "0\t1\t2\nn/a\t5\t0\n-3\t4\t0\n", "sub-01/func/sub-01_task-rest_physio"
	for name, given := range map[string]files{
		stem + ".tsv.gz": {stem + ".tsv.gz": gzipped(table), stem + ".json": "\ufeff" + physioJSON},
		"a.tsv":          {"a.tsv": "cardiac\trespiratory\ttrigger\n" + table, "a.json": physioJSON},
		stem + ".tsv": {
			stem + ".tsv": table, "dataset_description.json": "{}", "physio.json": strings.Replace(physioJSON, "100", "7", 1),
			"sub-01/task-rest_physio.json": `{"SamplingFrequency": 100}`, "sub-01/func/task-other_physio.json": `{"SamplingFrequency": 9}`,
		},
	} {
		given.open(t, name, options{}).rates(100).codes("cardiac", "respiratory").units("mV", "").has("cardiac", 0, nan, -3).warns()
	}
	files{stem + ".tsv": "1\t2\n3\t1\n", stem + ".json": physioJSON}.refuse(t, stem+".tsv", options{}, "has 2 columns", "names 3")
	files{stem + ".tsv": table, stem + ".json": physioJSON[:30]}.refuse(t, stem+".tsv", options{}, "physio.json", "cut short")
}

// FuzzGzip varies a table, its sidecar, and the packed bytes.
func FuzzGzip(f *testing.F) {
	f.Add([]byte(gzipped("1\t2\t0\n3\t4\t1\n")), []byte(physioJSON), false)
	f.Add([]byte("1\t2\t0\n3\t4\t1\n"), []byte(physioJSON), true)
	dir := f.TempDir()
	f.Fuzz(func(t *testing.T, table, sidecar []byte, pack bool) {
		if pack {
			table = []byte(gzipped(string(table)))
		}
		files{"a_physio.tsv.gz": string(table), "a_physio.json": string(sidecar), "dataset_description.json": ""}.saveIn(t, dir)
		source, err := formats.Open(dir+"/a_physio.tsv.gz", options{})
		if err != nil {
			checkWording(t, dir, err)
			return
		}
		defer source.Close()
		checkContract(t, source)
	})
}
