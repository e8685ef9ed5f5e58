package formats_test

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/acscflow/acscflow/internal/input/recording"
)

// specimen is one channel of whole numbers at 100 Hz, in one format.
type specimen struct {
	format, given, data string // the file to open, and the one with the samples
	opts                options
	build               func(x values) files
}

const oneChannel = "[Common Infos]\nDataFile=$b.eeg\nNumberOfChannels=1\nSamplingInterval=10000\n"

var specimens = []specimen{
	{"EDF", "r.edf", "r.edf", options{}, func(x values) files {
		var records []string
		for i := 0; i+10 <= len(x); i += 10 {
			records = append(records, pack(as[int16](x[i:i+10]))+onset(fmt.Sprint(float64(i)/100), ""))
		}
		return files{"r.edf": edfFile{reserved: "EDF+D", duration: "0.1", signals: []edfSignal{{label: "Cz", perRecord: 10}, annotations}}.with(records...)}
	}},
	{"BrainVision", "r.vhdr", "r.eeg", options{}, func(x values) files {
		return files{"r.vhdr": oneChannel + multiplexed, "r.eeg": pack(as[int16](x)), "r.vmrk": "Mk1=New Segment,,1,1,0,20200102030405000000\n"}
	}},
	{"BrainVisionASCII", "r.vhdr", "r.eeg", options{}, func(x values) files {
		return files{"r.vhdr": oneChannel + "DataFormat=ASCII\n", "r.eeg": lines(len(x), func(i int) string { return fmt.Sprint(x[i]) })}
	}},
	{"WFDB", "r.hea", "signal.dat", options{}, func(x values) files {
		return files{"r.hea": "r 1 100\nsignal.dat 16 1(0)/mV 16 0 0 0 0 Cz\n", "signal.dat": pack(as[int16](x))}
	}},
	{"Text", "r.csv", "r.csv", options{}, func(x values) files {
		return files{"r.csv": "# rate: 100\ntime,Cz\n" + lines(len(x), func(i int) string { return fmt.Sprintf("%.2f,%g", float64(i)/100, x[i]) })}
	}},
	{"NPY", "r.npy", "r.npy", options{Rate: 100}, func(x values) files {
		return files{"r.npy": npyFile(1, "<f4", "False", fmt.Sprint(len(x), ","), pack(as[float32](x)))}
	}},
	{"Raw", "r.raw", "r.raw", options{Rate: 100, DType: "int32", NChannels: 1}, func(x values) files { return files{"r.raw": pack(as[int32](x))} }},
	{"NeuroScope", "r.xml", "r.dat", options{}, func(x values) files {
		return files{"r.xml": "<parameters><acquisitionSystem><nChannels>1</nChannels><samplingRate>100</samplingRate></acquisitionSystem></parameters>", "r.dat": pack(as[int16](x))}
	}},
	{"OpenEphys", "structure.oebin", "continuous/s/continuous.dat", options{}, func(x values) files {
		numbers := make([]int64, len(x))
		for i := range numbers {
			numbers[i] = int64(i)
		}
		return files{
			"structure.oebin": strings.Replace(oebin(oebinStream("s", 100, "CH1")), "0.5", "1", 1), "continuous/s/continuous.dat": pack(as[int16](x)),
			"continuous/s/sample_numbers.npy": sampleNumbers(numbers...),
		}
	}},
	{"SpikeGLX", "r.meta", "r.bin", options{}, func(x values) files {
		return files{"r.meta": "imSampRate=100\nnSavedChans=1\nsnsApLfSy=1,0,0\nsnsSaveChanSubset=0:0\nimAiRangeMax=0.512\n~imroTbl=(0,1)(0 0 0 1000 250 1)\n", "r.bin": pack(as[int16](x))}
	}},
	{"WAV", "r.wav", "r.wav", options{}, func(x values) files {
		format := pack([]uint16{1, 1}, []uint32{100, 200}, []uint16{2, 16})
		return files{"r.wav": wavFile(wavChunk("fmt ", format), wavChunk("data", pack(as[int16](x))), wavChunk("LIST", "INFO"))}
	}},
	{"XDF", "r.xdf", "r.xdf", options{}, func(x values) files {
		return files{"r.xdf": "XDF:" + xdfHeader(1, "amp", "int16", 100, "Cz") + xdfOffset(1, 5, 0.25) + xdfRun(1, 5, 100, x)}
	}},
}

func (o opened) only() string { return o.Info().Groups[0].Channels[0].Name }

func TestAnyCaseAndSpellingOfThePath(t *testing.T) {
	x := noise(20, 1)
	for _, s := range specimens {
		t.Run(s.format, func(t *testing.T) {
			rename := func(name string) string {
				if rest, ok := strings.CutPrefix(name, "r."); ok {
					name = "séance n° 1." + strings.ToUpper(rest)
				}
				return "Mes données [é]/" + name
			}
			f := files{}
			for name, content := range s.build(x) {
				f[rename(name)] = content
			}
			for _, given := range []string{s.given, s.data} {
				o := f.open(t, rename(given), s.opts)
				o.rates(100).has(o.only(), x...).warns()
			}
		})
	}
}

func TestAnyOffsetKeepsTheSignal(t *testing.T) {
	x := make(values, 20)
	for i := range x {
		x[i] = 30000 + float64(i*i%7)
	}
	for _, s := range specimens {
		o := s.build(x).open(t, s.given, s.opts)
		o.has(o.only(), x...)
	}
}

func TestAnyFileIsReadAsItGrows(t *testing.T) {
	x := noise(3000, 1)
	for _, s := range specimens {
		t.Run(s.format, func(t *testing.T) {
			f := s.build(x)
			whole := f[s.data]
			written := len(whole) - len(whole)/20*19
			f[s.data], s.opts.Growing = whole[:written], true
			path := f.save(t, s.data)
			o := open(t, filepath.Join(strings.TrimSuffix(path, filepath.FromSlash(s.data)), s.given), s.opts)
			file, err := os.OpenFile(path, os.O_APPEND|os.O_WRONLY, 0)
			check(t, err)
			defer file.Close()
			for part := range slices.Chunk([]byte(whole[written:]), len(whole)/14*2+1) { // cut inside samples
				o.has(o.only(), x[:o.Info().Groups[0].Samples()]...)
				_, err := file.Write(part)
				check(t, err)
				check(t, o.Source.(recording.Grower).Grow())
			}
			o.has(o.only(), x...).spans(0, 0, 3000).warns()
			check(t, os.Truncate(path, int64(written)))
			if err := o.Source.(recording.Grower).Grow(); !errors.Is(err, recording.ErrShrunk) {
				t.Errorf("a file that was cut gives %v", err)
			}
		})
	}
}

func TestAnyFileGrowsFromItsHeaderAlone(t *testing.T) {
	x := noise(500, 1)
	for _, s := range specimens {
		t.Run(s.format, func(t *testing.T) {
			dir := t.TempDir()
			s.build(nil).saveIn(t, dir)
			s.opts.Growing = true
			o := open(t, filepath.Join(dir, s.given), s.opts).spans(0)
			s.build(x).saveIn(t, dir)
			check(t, o.Source.(recording.Grower).Grow())
			o.has(o.only(), x...).spans(0, 0, 500)
		})
	}
}

func TestAnyFileWithoutSamplesSaysSo(t *testing.T) {
	for _, s := range specimens {
		s.build(nil).refuse(t, s.given, s.opts, "holds no samples")
	}
}

func TestLayoutsThatCannotGrowAreRefused(t *testing.T) {
	files{"a.vhdr": vhdr(vectorized), "a.eeg": int16s(1, 2)}.refuse(t, "a.vhdr", options{Growing: true}, "drop --follow")
}

func TestReadRefusesWhatLiesOutsideASpan(t *testing.T) {
	s := specimens[0]
	o := s.build(noise(10, 1)).open(t, s.given, s.opts)
	for _, first := range []int64{-1, 9, 10} {
		if o.Read(0, []int{0}, first, []values{{0, 0}}) == nil {
			t.Errorf("two samples of ten were read from %d", first)
		}
	}
}
