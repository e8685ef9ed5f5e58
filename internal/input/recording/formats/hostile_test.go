package formats_test

import (
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/acscflow/acscflow/internal/input/recording/formats"
)

// allocated returns the bytes that a function allocates.
func allocated(f func()) uint64 {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	f()
	runtime.ReadMemStats(&after)
	return after.TotalAlloc - before.TotalAlloc
}

func TestHeadersThatClaimTooMuch(t *testing.T) {
	data := int16s(1, 2, 3, 4)
	brainVision := func(old, claim string) files {
		return files{"a.vhdr": strings.Replace(vhdr(multiplexed+asInt16), old, claim, 1), "a.eeg": data}
	}
	gapped, stream := edfFile{reserved: "EDF+D", duration: "1e-7", signals: []edfSignal{cz, annotations}}, xdfHeader(1, "s", "int16", 100, "Cz")
	for _, c := range []struct {
		files
		given, refusal string // without a refusal, it is read with a warning
	}{
		{files{"a.edf": edfFile{records: "99999999", signals: []edfSignal{cz}}.with(data)}, "a.edf", ""},
		{files{"a.edf": edfFile{signals: []edfSignal{{label: "Cz", perRecord: 99999999}}}.with(data)}, "a.edf", "holds no samples"},
		{files{"a.edf": edfFile{}.with()[:252] + "9999"}, "a.edf", "cut short"},
		{files{"a.edf": gapped.with(data[:4]+onset("0", ""), data[:4]+onset("3999999999", ""))}, "a.edf", "limit"},
		{brainVision("Channels=2", "Channels=2000000000"), "a.vhdr", "0 to 16384"},
		{brainVision("Interval=2000", "Interval=1e-30"), "a.vhdr", "sample rate"},
		{brainVision("[Binary", "DataPoints=200000000000\n[Binary"), "a.vhdr", ""},
		{brainVision("INT_16", "INT_16\nDataOffset=99999999999"), "a.vhdr", "holds no samples"},
		{files{"a.hea": "a 2000000000\n"}, "a.hea", "limit is 16384"},
		{files{"a.hea": "a/2000000000 1\nb 5\n"}, "a.hea", "cut short"},
		{files{"a.hea": "a/1 1\na 5\n"}, "a.hea", "segments of its own"},
		{files{"a.hea": "a 1 100 200000000000\na.dat 16\n", "a.dat": data}, "a.hea", ""},
		{files{"a.hea": "a 2\na.dat 16x999999\na.dat 16x999999\n", "a.dat": data}, "a.hea", "limit"},
		{files{"a.npy": npyFile(1, "<i2", "False", "200000000000,", data)}, "a.npy", ""},
		{files{"a.npy": npyFile(1, "<i2", "False", "2, 200000000000", data)}, "a.npy", "cut short"},
		{files{"a.npy": npyFile(1, "<i2", "False", "99999, 999999", data)}, "a.npy", "limit is 16384"},
		{files{"a.npy": npyFile(1, "<i2", "False", "99999999999, 99999999999", data)}, "a.npy", "impossible shape"},
		{files{"a.npy": "\x93NUMPY\x02\x00\xff\xff\xff\xff{}"}, "a.npy", "damaged"},
		{files{"a.wav": wavFile(wavChunk("fmt ", wavFormat(1, 65535, 1, 8)))}, "a.wav", "limit is 16384"},
		{files{"a.wav": wavFile("JUNK\xff\xff\xff\xff")}, "a.wav", "cut short"},
		{files{"a.xdf": "XDF:\x08" + pack(int64(1<<50), uint16(2), uint32(1))}, "a.xdf", "holds no signals"},
		{files{"a.xdf": "XDF:" + xdfChunk(2, 1, strings.Replace(stream[11:], "count>1<", "count>2000000000<", 1))}, "a.xdf", "limit is 16384"},
		{files{"a.xdf": "XDF:" + stream + xdfChunk(3, 1, "\x08"+pack(int64(1<<50))+"\x00ab")}, "a.xdf", ""},
		{files{"a.xdf": "XDF:" + stream + xdfRun(1, 0, 100, noise(20, 1)) + xdfRun(1, 1e20, 100, noise(1, 1))}, "a.xdf", "limit"},
		{files{"a.meta": "nSavedChans=2000000000\n"}, "a.meta", "limit is 16384"},
		{files{"a.meta": probeMeta + "snsApLfSy=2000000000,0,0\n"}, "a.meta", "correct the .meta"},
		{files{"a.meta": probeMeta + "snsApLfSy=3,0,0\nsnsSaveChanSubset=0:99999999999\nfileSizeBytes=1e30\n", "a.bin": data}, "a.meta", ""},
		{files{"structure.oebin": `{"continuous": [{"num_channels": 2000000000, "channels": [{}]}]}`}, "structure.oebin", "lists 1"},
		{files{"a.xml": strings.Replace(neuroScope, ">2<", ">2000000000<", 1)}, "a.xml", "limit is 16384"},
		{files{"a.csv": "time (s),a\n0,1\n1,2\n2,3\n3,4\n1e20,5\n"}, "a.csv", "limit"},
	} {
		t.Run(c.given+" "+c.refusal, func(t *testing.T) {
			opts := options{}
			if c.given == "a.npy" {
				opts.Rate = 1
			}
			size := allocated(func() {
				if c.refusal != "" {
					c.refuse(t, c.given, opts, c.refusal)
				} else if o := c.open(t, c.given, opts); len(o.read(o.only())) > 4 || len(o.Info().Warnings) == 0 {
					t.Errorf("it is read as %+v", o.Info())
				}
			})
			if size > 8<<20 {
				t.Errorf("%d bytes were allocated", size)
			}
		})
	}
}

func TestSizeLimits(t *testing.T) {
	files{"a.hea": strings.Repeat("# comment\n", 2<<20)}.refuse(t, "a.hea", options{}, "16 MiB")
	if !testing.Short() {
		files{"m.hea": "m/9999 1\n" + strings.Repeat("s 1\n", 9999), "s.hea": "s 9999\n" + strings.Repeat("~ 0\n", 9999)}.refuse(t, "m.hea", options{}, "in all", "limit")
	}
	files{"a.csv": "a,b\n" + strings.Repeat("1,2\n", 2000) + strings.Repeat("x", 9<<20)}.refuse(t, "a.csv", options{Rate: 1}, "line 2002", "limit")
	files{"a.csv": strings.Repeat("a,", 20000) + "\n" + strings.Repeat("1,", 20000)}.refuse(t, "a.csv", options{Rate: 1}, "limit is 16384")
}

func TestHeadersCannotReachOutsideTheirFolder(t *testing.T) {
	top := t.TempDir()
	files{"private/continuous.dat": int16s(1, 2), "private/r.hea": "r 1\ncontinuous.dat 16\n", "study/continuous/keep": ""}.saveIn(t, top)
	private, study := filepath.Join(top, "private"), filepath.Join(top, "study")
	folders := []string{"../private", `..\private`, "continuous/../../private", private}
	if os.Symlink(private, filepath.Join(study, "link")) == nil {
		folders = append(folders, "link")
	}
	for _, folder := range folders {
		for name, header := range map[string]string{
			"a.vhdr":          strings.Replace(vhdr(multiplexed), "a.eeg", folder+"/continuous.dat", 1),
			"b.hea":           "b 1\n" + folder + "/continuous.dat 16\n",
			"c.hea":           "c/1 1\n" + folder + "/r 2\n",
			"structure.oebin": oebin(oebinStream(strings.ReplaceAll("../"+folder, `\`, `\\`), 100, "CH1")),
		} {
			files{name: header}.saveIn(t, study)
			source, err := formats.Open(filepath.Join(study, name), options{})
			if err == nil {
				check(t, source.Close())
				t.Errorf("%s read from %s", name, folder)
			} else if !strings.Contains(err.Error(), "outside the header's folder") && (folder != private || name != "structure.oebin") {
				t.Errorf("%s with %s gives %v", name, folder, err)
			}
		}
	}
}

func TestDataLadLinksAreFollowed(t *testing.T) {
	top := t.TempDir()
	files{".git/annex/objects/x/key": int16s(2, 3), "sub-01/a.vhdr": vhdr(multiplexed)}.saveIn(t, top)
	if err := os.Symlink(filepath.FromSlash("../.git/annex/objects/x/key"), filepath.Join(top, "sub-01", "a.eeg")); err != nil {
		t.Skip("links cannot be made here:", err)
	}
	open(t, filepath.Join(top, "sub-01", "a.vhdr"), options{}).has("Fp1", 1)
}
