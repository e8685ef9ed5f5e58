package formats_test

import (
	"math"
	"slices"
	"strings"
	"testing"
)

// atf has two sweeps of two signals at 1 kHz. The second sweep is a sample shorter.
const atf = `ATF	1.0
4	5
"AcquisitionMode=Episodic Stimulation"
"Comment="
"SweepStartTimesMS=500.000,1500.000"
"Signals="	"Im"	"Vm"	"Im"	"Vm"
"Time (s)"	"Trace #1 (pA)"	"Trace #1 (mV)"	"Trace #2 (pA)"	"Trace #2 (mV)"
0	1.5	-70	4.5	-60
0.001	3.5	-71	2.5	-61
0.002	2.5	-75	7.5	-65
0.003	6.5	-72		
`

func TestATFColumnsAreSweeps(t *testing.T) {
	for _, content := range []string{
		atf, strings.ReplaceAll(atf, "\n", "\r\n"), strings.ReplaceAll(atf, `"`, ""), strings.ReplaceAll(atf, ".", ","),
	} {
		files{"a.atf": content}.open(t, "a.atf", options{}).codes("Im", "Vm").units("pA", "mV").rates(1000).spans(0, 0, 4, 1000, 1003).
			has("Im", 1.5, 3.5, 2.5, 6.5, 4.5, 2.5, 7.5).has("Vm", -70, -71, -75, -72, -60, -61, -65).warns()
	}
	files{"a.atf": strings.Replace(atf, "SweepStart", "Other", 1)}.open(t, "a.atf", options{}).spans(0, 0, 4, 4, 7).warns("state no start")
}

func FuzzATF(f *testing.F) { fuzz(f, "Text", "", [2]string{atf}) }

func TestTheFirstEditionReadsAsItsReleasesDid(t *testing.T) {
	first := options{FirstEdition: true}
	open(t, "testdata/specimens/axon/episodic2.abf", first).spans(0, 0, 40, 40, 80, 80, 120)
	open(t, "testdata/specimens/sweeps.nwb", first).codes("s10").spans(0, 0, 30)
	o := open(t, "testdata/specimens/fif_annotations/dated_raw.fif", first).spans(0, 0, 400)
	if slices.ContainsFunc(o.read(o.only()), math.IsNaN) {
		t.Error("a bad span is left out")
	}
}
