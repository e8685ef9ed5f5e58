package formats_test

import (
	"math"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/acscflow/acscflow/internal/input/recording"
	"github.com/acscflow/acscflow/internal/input/recording/formats"
)

// fuzz varies the file that a specimen is opened by, and one other. Seeds are such pairs.
func fuzz(f *testing.F, format, other string, seeds ...[2]string) {
	s := specimens[slices.IndexFunc(specimens, func(s specimen) bool { return s.format == format })]
	base, dir := s.build(noise(30, 1)), f.TempDir()
	base.saveIn(f, dir)
	for _, seed := range append(seeds, [2]string{base[s.given], base[other]}) {
		for switches := range byte(4) {
			f.Add([]byte(seed[0]), []byte(seed[1]), switches)
		}
	}
	f.Fuzz(func(t *testing.T, given, second []byte, switches byte) {
		varied := files{s.given: string(given)}
		if other != "" {
			varied[other] = string(second)
		}
		varied.saveIn(t, dir)
		opts := s.opts
		opts.Growing, opts.Epochs = switches&1 != 0, switches&12 == 12
		if switches&2 != 0 {
			opts.Rate = 100
		}
		if switches&16 != 0 {
			opts.TimeAxis = "columns"
		}
		path := filepath.Join(dir, s.given)
		source, err := formats.Open(path, opts)
		if err != nil {
			if !strings.HasPrefix(err.Error(), path) || strings.ContainsAny(err.Error(), "\n\x1b") {
				t.Fatalf("%q is not one plain line that starts with the path", err)
			}
			return
		}
		defer source.Close()
		checkContract(t, source)
		if source.(recording.Grower).Grow() == nil {
			checkContract(t, source)
		}
	})
}

// checkContract wants what Source promises: whatever Info describes can be read.
func checkContract(t *testing.T, source recording.Source) {
	names := map[string]bool{"": true}
	for g, group := range source.Info().Groups {
		check(t, recording.CheckRate(group.Rate))
		for _, c := range group.Channels {
			if names[c.Name] {
				t.Fatalf("the name %q is empty or repeated", c.Name)
			}
			names[c.Name] = true
		}
		var end int64
		for _, s := range group.Spans {
			if s.Start < end || s.Stop <= s.Start || s.Stop > recording.MaxSamples {
				t.Fatalf("the spans are %v", group.Spans)
			}
			end = s.Stop
			n := min(s.Stop-s.Start, 64)
			for _, first := range []int64{s.Stop - n, s.Start} {
				dst := []values{make(values, n), make(values, n)}
				check(t, source.Read(g, []int{len(group.Channels) - 1, 0}, first, dst))
				if slices.ContainsFunc(slices.Concat(dst...), func(v float64) bool { return math.IsInf(v, 0) }) {
					t.Fatalf("a value is infinite in %v", dst)
				}
			}
		}
	}
}

func FuzzEDF(f *testing.F) {
	fuzz(f, "EDF", "", [2]string{edfFile{bdf: true, signals: []edfSignal{cz, {label: "Status", perRecord: 1}}}.with(int24s(1, 2, 3))},
		[2]string{edfFile{signals: []edfSignal{cz, annotations}}.with(int16s(1, 2)+onset("0", "+0.5\x151\x14BAD@@Cz\x14edge\x14"), int16s(3, 4)+onset("1", ""))})
}

func FuzzBrainVision(f *testing.F) {
	fuzz(f, "BrainVision", "r.vmrk",
		[2]string{oneChannel + vectorized + "DataPoints=15\n[Binary Infos]\nBinaryFormat=IEEE_FLOAT_32\nDataOffset=0\n[Channel Infos]\nCh1=a,,0.5,mV\n"},
		[2]string{oneChannel + multiplexed, "Mk1=New Segment,,1,1,0,20200102030405000000\nMk2=New Segment,,9,1,0,20200102030406000000\nMk3=Bad Interval,,3,2,0\n"})
}

func FuzzBrainVisionASCII(f *testing.F) {
	fuzz(f, "BrainVisionASCII", "r.eeg",
		[2]string{oneChannel + "DataOrientation=VECTORIZED\n[ASCII Infos]\nSkipLines=1\nSkipColumns=1\nDecimalSymbol=,\n[Channel Infos]\nCh1=a,,1e9\n", "title\nCz 1,5 2 1e300\n"})
}

func FuzzWFDB(f *testing.F) {
	fuzz(f, "WFDB", "s.hea",
		[2]string{"r 3 100 9 1:2:3 4/5/2006\nsignal.dat 212x2:1+3 2(1)/uV 12 0 0 0 0 A\nsignal.dat 212\n~ 0\n"},
		[2]string{"r/3 1 250\ns 0\n~ 4\ns 5\n", "s 1\nsignal.dat 8\n"}, [2]string{"r 1\nsignal.dat 310\n"})
}

func FuzzText(f *testing.F) {
	fuzz(f, "Text", "", [2]string{"\ufeffTitle\r\nt;\"a (uV)\";Marker\r\ns;uV;-\r\n0,0;1.234,5;x\r\n0,5;NaN;\r\n1,0;(2);1;2\r\n"},
		[2]string{"%OpenBCI\n%Sample Rate = 250 Hz\n0, 1.5, 2, 12:00:53.329\n1, 2.5, 3, 12:00:53.333\n"},
		[2]string{"\xff\xfea\x00\n\x001\x00,\x005\x00\n\x00"}, [2]string{"a " + strings.Repeat("1 ", 20) + "\nb 2\n"},
		[2]string{",0,1\n2024-01-02T03:04:05Z,1.0,\"2\n\"\n2024-01-02T03:04:06+01:00,3,4\n"})
}

func FuzzNPY(f *testing.F) {
	fuzz(f, "NPY", "", [2]string{npyFile(3, ">f2", "True", "2, 1, 3", "abcdefghijkl")})
}

func FuzzNeuroScope(f *testing.F) { fuzz(f, "NeuroScope", "", [2]string{neuroScope}) }

func FuzzOpenEphys(f *testing.F) {
	fuzz(f, "OpenEphys", "continuous/s/sample_numbers.npy", [2]string{oebin(oebinStream("s", 10, "CH1", "SYNC"), oebinStream("s", 1, "CH1")), sampleNumbers(5, 6, 9, 2, 2)})
}

func FuzzSpikeGLX(f *testing.F) {
	fuzz(f, "SpikeGLX", "", [2]string{probeMeta + "snsApLfSy=1,1,1\nimDatPrb_type=1110\n~imroTbl=(1110,0,0,500,250,1)(0 0 0)\n~snsChanMap=(1,1,1)(AP0;0:0)\n"},
		[2]string{"niSampRate=1\nnSavedChans=2\nsnsMnMaXaDw=0,1,0,1\nniAiRangeMax=5\nniMAGain=1\n"})
}

func FuzzWAV(f *testing.F) {
	fuzz(f, "WAV", "", [2]string{"RF64....WAVE" + wavChunk("ds64", pack([]uint64{0, 6})) + wavChunk("fmt ", wavFormat(0xfffe, 2, 3, 24)+"22vvmask\x01\x00\x00\x00") + "data\xff\xff\xff\xffabcdef"})
}

func FuzzXDF(f *testing.F) {
	fuzz(f, "XDF", "", [2]string{"XDF:" + xdfHeader(1, "a", "int16", 10, "x") + xdfHeader(2, "b", "float32", 5, "x") +
		xdfRun(1, 9, 10, noise(12, 1)) + xdfSamples(2, 9, "abcd") + xdfRun(1, 1, 10, noise(3, 1)) + xdfOffset(1, 1, 20)})
}
