package annotations

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"github.com/acscflow/acscflow/internal/input/recording"
)

var night = Target{Name: "night", Seconds: 1500, Start: time.Date(2024, 5, 6, 22, 0, 0, 0, time.UTC)}

func saved(t *testing.T, dir, name, content string) string {
	t.Helper()
	path := filepath.Join(dir, name)
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func place(t *testing.T, content string, target Target) (*Placed, error) {
	t.Helper()
	return (&Options{Files: []string{saved(t, t.TempDir(), "a, b.txt", content)}}).Place([]Target{target})
}

func TestEverySpellingOfATableReadsTheSame(t *testing.T) {
	want := []recording.Annotation{{Onset: 1.5, Duration: 30, Label: "007"}, {Onset: 1234.25, Label: "=µ arousal"}}
	const clean = "onset,duration,label\n1.5,30,007\n1234.25,0,=µ arousal\n"
	utf16, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(strings.ReplaceAll(clean, ",", "\t"))
	ansi, _ := charmap.Windows1252.NewEncoder().String(clean)
	for name, content := range map[string]string{
		"clean": clean, "UTF-16": utf16, "Windows-1252": ansi,
		"no header":     "1.5,30,007\r1234.25,0,=µ arousal",
		"spaces":        "1.5  30 007\n1234.25 0 =µ arousal\n",
		"BIDS":          "onset\tduration\tvalue\ttrial_type\n1234.25\tn/a\t3\t=µ arousal\n1.5\t30\t1\t007\n",
		"MNE":           "# MNE-Annotations\n# orig_time : 2024-05-06 21:59:50.000000\n# onset, duration, description, ch_names\n11.5, 30.0, 007, \n1244.25, 0.0, =µ arousal, C3\n",
		"MNE's CSV":     "onset,duration,description\n2024-05-06 22:00:01.500,30,007\n2024-05-06 22:20:34.250,0,=µ arousal\n",
		"undated CSV":   "onset,duration,description\n1970-01-01 00:00:01.500,30,007\n1970-01-01 00:20:34.250,0,=µ arousal\n",
		"German Excel":  "\ufeffsep=;\r\nScored by A; 2024;;\r\n;;\r\n\"Onset (s)\";Duration;Label;\r\n1,5;30;007;\r\n;;\r\n1.234,25;;=µ arousal;\r\n",
		"bare, German":  "1,5;30;007\n1234,25;0;=µ arousal\n",
		"thousands":     ",Label,Start [ms],End [ms]\n0,007,\"1,500.0\",\"31,500\"\n,Label,Start [ms],End [ms]\n1,=µ arousal,\"1,234,250\",\"1,234,250\"\n",
		"units below":   "onset,duration,label\nms,[s],\n1500,30,007\n1234250,0,=µ arousal\n",
		"hours":         "start,length,stage\n00:00:01.5,0:30,007\n0:20:34.25,0,=µ arousal\n",
		"a row, twice":  clean + "1.5,30,007\n",
		"of recordings": "recording,onset,duration,label\nnight.edf,1.5,30,007\nni*,1234.25,0,=µ arousal\n",
	} {
		if placed, err := place(t, content, night); err != nil || !slices.Equal(placed.ByRecording["night"], want) || len(placed.Warnings) > 0 {
			t.Errorf("%s: %+v, %v", name, placed, err)
		}
	}
}

func TestAHypnogramHasAStageALine(t *testing.T) {
	for content, epoch := range map[string]float64{
		"0\n0\n2\n": 30, "Stage\r\n0\r\n\r\n0\r\n2\r\n": 30, "0.000000e+00\n0.000000e+00\n2.000000e+00\n": 30, "epoch,stage\n1,0\n2,0\n3,2\n": 30,
		"# epoch length: 20 s\n0\n0\n2\n": 20, "Scored in 5-s epochs\n[hypnogram]\n0\n0\n2\n": 5,
	} {
		want := []recording.Annotation{{Duration: 2 * epoch, Label: "0"}, {Onset: 2 * epoch, Duration: epoch, Label: "2"}}
		placed, err := place(t, content, Target{Name: "nap", Seconds: 3.5 * epoch})
		if err != nil || !slices.Equal(placed.ByRecording["nap"], want) || len(placed.Warnings) > 0 {
			t.Errorf("%q: %+v, %v", content, placed, err)
		}
	}
	options := Options{Files: []string{saved(t, t.TempDir(), "stages", strings.Repeat("N2\nN3\n", 150))}}
	if placed, err := options.Place([]Target{night}); err != nil || !strings.Contains(fmt.Sprint(placed.Warnings), "lasts 5 s, pass that as --hypnogram-epoch") {
		t.Errorf("epochs of 5 s give %+v, %v", placed, err)
	}
	options.Epoch = 5
	if placed, err := options.Place([]Target{night}); err != nil || len(placed.Warnings) > 0 || len(placed.ByRecording["night"]) != 300 {
		t.Errorf("with their length they give %+v, %v", placed, err)
	}
}

func TestABadFileNamesItsCause(t *testing.T) {
	for content, cause := range map[string]string{
		"":                                       "holds no annotations",
		"onset,duration,label\n":                 "holds no annotations",
		"PK\x03\x04":                             "save the sheet as CSV",
		"onset,duration,label\n1,2,W\nten,2,W\n": `line 3: the onset "ten"`,
		"1,-2,W\n":                               "ends before it begins",
		"990;30;W\n1.020;30;N1\n":                "decimals or for thousands",
		"4000,30,W\n5000,30,W\n":                 "its times run from 4000 to 5030 s, and the recording from 0 to 1500 s",
		"onset,duration,label\n2024-05-07 22:00:00,1,W": "86400 s from the recording's start",
		"recording,onset,duration,label\nday,1,2,W\n":   `fits no recording: it names "day"`,
		"Fp1,Fp2,Cz\nlow,high,low\nhigh,high,low\n":     "neither a sleep stage nor",
	} {
		if _, err := place(t, content, night); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("%q: want %q, got %v", content, cause, err)
		}
	}
	if placed, err := place(t, "onset\tduration\ttrial_type\nn/a\t1\tlost\n1\t2\tW\n", night); err != nil || !strings.Contains(fmt.Sprint(placed.Warnings), "onset n/a") {
		t.Errorf("an unknown onset gives %+v, %v", placed, err)
	}
	if placed, err := place(t, "1,2,W\n4000,30,W\n", night); err != nil || !strings.Contains(fmt.Sprint(placed.Warnings), "1 of the 2 annotations") {
		t.Errorf("a row beyond the end gives %+v, %v", placed, err)
	}
}

func TestFilesFindTheirRecordingsByName(t *testing.T) {
	var targets []Target
	for _, name := range []string{"s1", "s10", "s1_nap", "sub-01_task-rest_eeg", "sub-02_task-rest_eeg"} {
		targets = append(targets, Target{Name: name, Seconds: 100})
	}
	for file, want := range map[string]string{
		"s1.csv": "[s1]", "S10-stages.csv": "[s10]", "hyp_s1_nap.csv": "[s1_nap]", "sub-02_task-rest_events.tsv": "[sub-02_task-rest_eeg]",
		"task-rest_events.tsv": "[sub-01_task-rest_eeg sub-02_task-rest_eeg]", "s2.csv": "",
	} {
		placed, err := (&Options{Files: []string{saved(t, t.TempDir(), file, "1,2,W\n")}}).Place(targets)
		var got []string
		for i := 0; err == nil && i < len(targets); i++ {
			if len(placed.ByRecording[targets[i].Name]) > 0 {
				got = append(got, targets[i].Name)
			}
		}
		if want == "" && !strings.Contains(fmt.Sprint(err), "fits no recording") || want != "" && fmt.Sprint(got) != want {
			t.Errorf("%s goes to %v, %v", file, got, err)
		}
	}
	dir := t.TempDir()
	saved(t, dir, "s1.csv", "1,2,mine\n")
	other := saved(t, dir, "sub-02_events.csv", "1,2,another's\n")
	placed, err := (&Options{Files: []string{filepath.Join(dir, "*.csv")}}).Place(targets[:1])
	if err != nil || len(placed.ByRecording["s1"]) != 1 || len(placed.Warnings) != 1 {
		t.Errorf("a glob gives a lone recording %+v, %v", placed, err)
	}
	if _, err := (&Options{Files: []string{other}}).Place(targets[3:4]); err == nil {
		t.Error("one subject takes another's events")
	}
}

func TestTimesOfBIDSAndMNEAreMovedPastGaps(t *testing.T) {
	paused := Target{Name: "night", Seconds: 1500, Elapsed: func(stored float64) float64 {
		if stored >= 10 {
			return stored + 100
		}
		return stored
	}}
	const rows = "5,5,a\n8,4,b\n10,0,c\n"
	for header, want := range map[string]string{
		"onset,duration,trial_type\n": "[{5 5 a} {8 104 b} {110 0 c}]", "onset,duration,label\n": "[{5 5 a} {8 4 b} {10 0 c}]",
	} {
		if placed, err := place(t, header+rows, paused); err != nil || fmt.Sprint(placed.ByRecording["night"]) != want {
			t.Errorf("%s: %+v, %v", header, placed, err)
		}
	}
}
