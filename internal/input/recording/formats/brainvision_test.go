package formats_test

import (
	"encoding/binary"
	"strings"
	"testing"
)

const (
	multiplexed = "DataFormat=BINARY\nDataOrientation=MULTIPLEXED\n"
	vectorized  = "DataFormat=BINARY\nDataOrientation=VECTORIZED\n"
	asInt16     = "[Binary Infos]\nBinaryFormat=INT_16\n"
)

// vhdr returns a header of two channels at 500 Hz. The layout may add to the common section, and add others.
func vhdr(layout string) string {
	return "Brain Vision Data Exchange Header File Version 1.0\n; a comment\n[Common Infos]\nDataFile=a.eeg\nNumberOfChannels=2\nSamplingInterval=2000\n" +
		layout + "[Channel Infos]\nCh1=Fp1,,0.5,µV\nCh2=A\\1B,,,mV\n[Comment]\nCh1=not this\n"
}

func TestBrainVisionLayoutsAgree(t *testing.T) {
	frames, rows := values{2, 10, -4, 20, 6, 30}, values{2, -4, 6, 10, 20, 30}
	for layout, data := range map[string]string{
		multiplexed + asInt16: pack(as[int16](frames)),
		vectorized + asInt16:  pack(as[int16](rows)),
		multiplexed + "[Binary Infos]\nBinaryFormat=INT_32\n":                                           pack(as[int32](frames)),
		multiplexed + "[Binary Infos]\nBinaryFormat=IEEE_FLOAT_32\n":                                    pack(as[float32](frames)),
		vectorized + "DataPoints=3\n[Binary Infos]\nBinaryFormat=IEEE_FLOAT_32\n":                       pack(as[float32](rows)),
		multiplexed + asInt16 + "UseBigEndianOrder=YES\nDataOffset=3\nTrailerSize=5\n":                  "abc" + packAs(binary.BigEndian, as[int16](frames)) + "defgh",
		"DataFormat=ASCII\nDataOrientation=MULTIPLEXED\n[ASCII Infos]\nSkipLines=1\n":                   "Fp1 AB\r\n 2.0  10\r\n-4.0  20\r\n 6.0  30\r\n",
		"DataFormat=ASCII\nDataOrientation=VECTORIZED\n[ASCII Infos]\nSkipColumns=1\nDecimalSymbol=,\n": "Fp1   2,0 -4,0 6,0 \r\nA B\t10 20 30",
	} {
		files{"a.vhdr": vhdr(layout), "a.eeg": data}.open(t, "a.vhdr", options{}).
			rates(500).units("uV", "mV").has("Fp1", 1, -2, 3).has("A,B", 10, 20, 30).warns()
	}
}

func TestBrainVisionCodePages(t *testing.T) {
	for _, page := range []string{"Codepage=ANSI\n", ""} {
		header := strings.NewReplacer("µ", "\xb5", "Fp1", "\x8cil \xe9", "\n", "\r\n").Replace(vhdr(page + multiplexed + asInt16))
		files{"a.vhdr": header, "a.eeg": int16s(2, 3)}.open(t, "a.vhdr", options{}).codes("Œil é", "A,B").units("uV", "mV")
	}
}

func TestBrainVisionFindsItsFiles(t *testing.T) {
	header, markers := vhdr("MarkerFile=a.vmrk\n"+multiplexed+asInt16), "[Marker Infos]\nMk1=New Segment,,1,1,0,20200102030405250000"
	files{"a.vhdr": header, "a.eeg": int16s(2, 3)}.open(t, "a.vhdr", options{}).has("Fp1", 1).starts("").warns(`"a.vmrk", which is missing`)
	renamed := files{"b.vhdr": header, "b.eeg": int16s(2, 3), "b.vmrk": markers}
	for _, given := range []string{"b.vhdr", "b.eeg", "b.vmrk", "."} {
		renamed.open(t, given, options{}).has("Fp1", 1).starts("2020-01-02 03:04:05.25").warns(`"b.eeg" is read`, `"b.vmrk" is read`)
	}
	renamed["a.eeg"] = int16s(8, 9)
	renamed.open(t, "b.eeg", options{}).has("Fp1", 1)
	renamed.open(t, "a.eeg", options{}).has("Fp1", 4)
	moved := files{"a.vhdr": strings.Replace(vhdr(multiplexed), "a.eeg", `C:\Data\raw.eeg`, 1), "raw.eeg": int16s(2, 3)}
	moved.open(t, "a.vhdr", options{}).has("Fp1", 1).warns("not in its folder")
	files{"a.vhdr": header}.refuse(t, "a.vhdr", options{}, `"a.eeg", which is missing`)
}

func TestBrainVisionPauses(t *testing.T) {
	files{
		"a.vhdr": vhdr("MarkerFile=$b.vmrk\n" + multiplexed), "a.eeg": pack(make([]int16, 20)),
		"a.vmrk": "Mk1=New Segment,,1,1,0,20200102030405000000\nMk2=Stimulus,S 1,2,1,0\nMk3=New Segment,,5,1,0,20200102030407000000\nMk4=New Segment,,8,1,0\n" +
			"Mk5=Bad Interval,a\\1b,6,2,0\n",
	}.open(t, "a.vhdr", options{}).spans(0, 0, 4, 1000, 1003, 1003, 1006).warns("annotated as bad").has("Fp1", 0, 0, 0, 0, 0, nan, nan, 0, 0, 0).
		annotated(note{Onset: 0.002, Label: "Stimulus/S 1"}, note{Onset: 2, Label: "New Segment/"},
			note{Onset: 2.002, Duration: 0.004, Label: "Bad Interval/a,b"}, note{Onset: 2.006, Label: "New Segment/"})
}

func TestBrainVisionOfTheWrongLength(t *testing.T) {
	files{"a.vhdr": vhdr("DataPoints=9\n" + multiplexed), "a.eeg": int16s(2, 3, 4)}.open(t, "a.vhdr", options{}).has("Fp1", 1).warns("says 9 samples")
	files{"a.vhdr": vhdr("DataPoints=9\n" + vectorized), "a.eeg": int16s(2, 3, 4, 5)}.refuse(t, "a.vhdr", options{}, "DataPoints is 9")
	files{"a.vhdr": vhdr("DataType=FREQUENCYDOMAIN\n"), "a.eeg": "1 2"}.refuse(t, "a.vhdr", options{}, "time domain")
}
