package formats_test

import (
	"fmt"
	"strings"
	"testing"
)

func TestHeaderless(t *testing.T) {
	f := files{"a.raw": int16s(1, 2, 3, 4, 5)}
	f.open(t, "a.raw", options{DType: "int16", NChannels: 2, Rate: 29999.43, Unit: "µV"}).rates(29999.43).units("uV", "uV").has("ch1", 2, 4).warns("last 2 bytes")
	f.open(t, "a.raw", options{DType: ">u2", NChannels: 5, Rate: 1}).has("ch4", 5<<8).units("", "", "", "", "")
	for i, wrongCall := range []bool{
		f.refuse(t, "a.raw", options{}, "--dtype TYPE --n-channels N --rate HZ"),
		f.refuse(t, "a.raw", options{DType: "int16", Rate: 1}, "pass --n-channels N"),
		f.refuse(t, "a.raw", options{DType: "short", NChannels: 1, Rate: 1}, "float32"),
	} {
		if !wrongCall {
			t.Errorf("refusal %d is not a wrong call", i)
		}
	}
}

func oebinStream(folder string, rate float64, names ...string) string {
	var channels []string
	for _, name := range names {
		channels = append(channels, fmt.Sprintf(`{"channel_name": %q, "bit_volts": 0.5, "units": ""}`, name))
	}
	return fmt.Sprintf(`{"folder_name": "%s/", "sample_rate": %g, "num_channels": %d, "channels": [%s]}`, folder, rate, len(names), strings.Join(channels, ","))
}

func oebin(streams ...string) string { return `{"continuous": [` + strings.Join(streams, ",") + `]}` }

func sampleNumbers(numbers ...int64) string { return npyFile(1, "<i8", "False", "0,", pack(numbers)) }

func TestOpenEphys(t *testing.T) {
	const top = "Record Node 101/experiment1/recording1/"
	f := files{
		top + "structure.oebin":                  oebin(oebinStream("AP", 29999.43, "CH1", "ADC1", "AP_SYNC"), oebinStream("LFP", 2500, "CH1"), oebinStream("gone", 1, "CH9")),
		top + "continuous/AP/continuous.dat":     int16s(2, 4, 1, 6, 8, 0, 10, 12, 1, 14),
		top + "continuous/AP/sample_numbers.npy": sampleNumbers(700, 701, 705, 706),
		top + "continuous/LFP/continuous.dat":    int16s(20, 40),
		top + "continuous/LFP/timestamps.npy":    sampleNumbers(50, 60),
		top + "sync_messages.txt":                "Software Time (milliseconds since midnight Jan 1st 1970 UTC): 1600000000500\n",
	}
	for _, given := range []string{".", top, top + "structure.oebin"} {
		f.open(t, given, options{}).rates(29999.43, 2500).codes("AP/CH1", "AP/ADC1", "LFP/CH1").units("uV", "V", "uV").starts("2020-09-13 12:26:40.5").
			has("AP/CH1", 1, 3, 5).has("LFP/CH1", 10, 20).spans(0, 0, 2, 5, 6).spans(1, 0, 1, 10, 11).warns(`"gone"`, "says 4 samples")
	}
	for _, given := range []string{"continuous/LFP/continuous.dat", "continuous/LFP"} {
		f.open(t, top+given, options{}).codes("CH1").has("CH1", 10, 20).warns()
	}
	f["Record Node 101/experiment2/recording1/structure.oebin"] = oebin()
	f.refuse(t, ".", options{}, "2 recordings", "experiment2")
}

func TestOpenEphysFindsAGapFarIn(t *testing.T) {
	numbers := make([]int64, 100000)
	for i := range numbers {
		numbers[i] = int64(i + 1000 + 7*(i/70000))
	}
	files{
		"structure.oebin": oebin(oebinStream("s", 1000, "CH1")), "continuous/s/continuous.dat": pack(make([]int16, len(numbers))),
		"continuous/s/sample_numbers.npy": sampleNumbers(numbers...),
	}.open(t, ".", options{}).spans(0, 0, 70000, 70007, 100007).warns()
}

const probeMeta = "typeThis=imec\nimSampRate=29999.43\nnSavedChans=3\nimAiRangeMax=0.6\nfileCreateTime=2023-04-15T15:56:51\n"

func TestSpikeGLX(t *testing.T) {
	glx := func(meta string) opened {
		return files{"r.imec0.ap.meta": meta, "r.imec0.ap.bin": int16s(512, 1024, 64, -512, 0, 0)}.open(t, "r.imec0.ap.bin", options{})
	}
	const table = "~imroTbl=(0,3)(0 0 0 500 250 1)(1 0 0 50 50 1)(2 0 0 1000 125 1)\n"
	glx(probeMeta+table+"snsApLfSy=2,0,1\nsnsSaveChanSubset=0,2,6\nfileSizeBytes=600\n~snsChanMap=(3,3,1)(AP0;0:0)(AP2;2:2)(SY0;6:6)\n").
		rates(29999.43).codes("AP0", "AP2").units("uV", "uV").has("AP0", 1200, -1200).has("AP2", 1200, 0).has("SY0", 64, 0).
		starts("2023-04-15 15:56:51").warns("says 100 samples")
	glx(probeMeta+table+"snsApLfSy=0,2,1\nsnsSaveChanSubset=3:4,6\nimDatPrb_type=0\n").has("LF3", 2400, -2400).has("LF4", 24000, 0).warns()
	const ap = probeMeta + "snsApLfSy=2,0,1\nsnsSaveChanSubset=all\n"
	glx(ap+"imDatPrb_type=24\nimMaxInt=8192\n").has("AP0", 468.75, -468.75).warns()
	glx(ap+"imDatPrb_type=2013\n").has("AP0", 1500, -1500).warns()
	glx(ap+"imDatPrb_type=9999\nimMaxInt=2048\nimChan0apGain=50\n").has("AP0", 3000, -3000).warns()
	glx(ap+"imDatPrb_type=9999\n").has("AP0", 512, -512).units("", "").warns("unknown")
	glx("typeThis=nidq\nniSampRate=25000\nnSavedChans=3\nsnsMnMaXaDw=1,0,1,1\nniAiRangeMax=4\nniMNGain=100\n").
		codes("MN0", "XA1").units("V", "V").has("MN0", 0.000625, -0.000625).has("XA1", 0.125, 0)
}

const neuroScope = `<?xml version="1.0" encoding="ISO-8859-1"?><parameters><acquisitionSystem><nBits>16</nBits><nChannels>2</nChannels>
<samplingRate>20000</samplingRate><voltageRange>65.536</voltageRange><amplification>500</amplification></acquisitionSystem>
<fieldPotentials><lfpSamplingRate>1250</lfpSamplingRate></fieldPotentials></parameters>`

func TestTheSidecarDecides(t *testing.T) {
	data := int16s(2, 4)
	for _, name := range []string{"a.eeg", "a.dat"} {
		header := strings.Replace(vhdr(multiplexed), "a.eeg", name, 1)
		for format, sidecars := range map[string]files{
			"BrainVision": {"a.vhdr": header, "a.hea": "a 1\nother.dat 16\n"},
			"WFDB":        {"a.hea": "a 1\n" + name + " 16\n", "a.vhdr": strings.Replace(header, name, "other.dat", 1)},
			"NeuroScope":  {"a.xml": neuroScope},
		} {
			sidecars[name] = data
			if got := sidecars.open(t, name, options{}).Info().Format; got != format {
				t.Errorf("%s is read as %s, want %s", name, got, format)
			}
		}
		files{name: data, "a.xml": "<notes/>"}.refuse(t, name, options{}, "--dtype")
		files{name: "1.5\n2.5\n"}.open(t, name, options{Rate: 1}).has("ch0", 1.5, 2.5)
	}
	f := files{"a.xml": neuroScope, "a.dat": data, "a.eeg": data}
	f.open(t, "a.xml", options{}).rates(20000).units("uV", "uV").has("ch1", 8)
	f.open(t, "a.eeg", options{}).rates(1250)
	files{"record.hea": "record 1\nsignals.d0 16 2\n", "signals.d0": data}.open(t, "signals.d0", options{}).has("ch0", 1, 2)
}

func TestOtherFormatsAreNamed(t *testing.T) {
	for name, c := range map[string][2]string{
		"a.edf.gz": {"\x1f\x8b\x08\x00", "unpack"}, "a.xlsx": {"PK\x03\x04", "CSV"}, "a.mat": {"MATLAB 5.0", "MATLAB"},
		"a.eeg": {"EEG-1100A V01.00\x00", "Nihon Kohden"}, "a.csv": {"\x01\x02\x03\x04", "not text"}, "a.txt": {"", "empty"},
	} {
		files{name: c[0]}.refuse(t, name, options{}, c[1])
	}
	files{}.refuse(t, "absent.edf", options{}, "does not exist")
	files{"notes.txt": "x"}.refuse(t, ".", options{}, "no recording")
}

func TestFormatsThatOnlyPythonReadsPointThere(t *testing.T) {
	binary := "\x01\x00\x02\x00"
	for name, c := range map[string][2]string{
		"a.bin": {"NEX1\x00", "NeuroExplorer"}, "a.plx": {binary, "Plexon"}, "a.SMR": {binary, "Spike2"}, "a.cnt": {binary, "Neuroscan"}, "a.acq": {binary, "BIOPAC"},
	} {
		files{name: c[0]}.refuse(t, name, options{}, c[1], "acscflow.run")
	}
	files{"a.mff/signal1.bin": binary}.refuse(t, "a.mff", options{}, "EGI", "acscflow.run")
	files{"block/a.tev": binary}.refuse(t, "block", options{}, "Tucker-Davis", "acscflow.run")
	files{"a.fdt": binary}.refuse(t, "a.fdt", options{}, ".set file")
	files{"a.trc": "1\n2\n"}.open(t, "a.trc", options{Rate: 1}).has("ch0", 1, 2)
	files{"a.txt": "1\n2\n"}.refuse(t, "a.txt", options{Rate: 1, Series: "x"}, "drop --series")
}

func TestWFDBSignalsMayBeMATFiles(t *testing.T) {
	f := files{"a.hea": "a 1\na.mat 16+128 1\n", "a.mat": strings.Repeat(" ", 124) + "\x00\x01IM" + int16s(3, 4)}
	f.open(t, "a.mat", options{}).has("ch0", 3, 4)
}
