package formats_test

import (
	"cmp"
	"fmt"
	"strings"
	"testing"

	"github.com/acscflow/acscflow/internal/input/recording"
)

type edfSignal struct {
	label, unit string
	perRecord   int
	limits      string // physical, then digital; by default the gain is 1
}

// edfFile builds a header. Empty fields get ordinary values.
type edfFile struct {
	bdf                                      bool
	date, clock, reserved, records, duration string
	signals                                  []edfSignal
}

func (e edfFile) with(records ...string) string {
	var b strings.Builder
	put := func(width int, s string) { b.WriteString(s + strings.Repeat(" ", width-len(s))) }
	put(8, map[bool]string{false: "0", true: "\xffBIOSEMI"}[e.bdf])
	put(160, "X")
	put(8, cmp.Or(e.date, "02.03.21"))
	put(8, cmp.Or(e.clock, "04.05.06"))
	put(8, fmt.Sprint(256*(len(e.signals)+1)))
	put(44, e.reserved)
	put(8, cmp.Or(e.records, fmt.Sprint(len(records))))
	put(8, cmp.Or(e.duration, "1"))
	put(4, fmt.Sprint(len(e.signals)))
	for field, width := range []int{16, 80, 8, 8, 8, 8, 8, 80, 8, 32} {
		for _, s := range e.signals {
			l := strings.Split(cmp.Or(s.limits, "-3000 3000 -3000 3000"), " ")
			put(width, []string{s.label, "", s.unit, l[0], l[1], l[2], l[3], "", fmt.Sprint(s.perRecord), ""}[field])
		}
	}
	return b.String() + strings.Join(records, "")
}

var (
	cz          = edfSignal{label: "Cz", unit: "uV", perRecord: 2}
	annotations = edfSignal{label: "EDF Annotations", perRecord: 16}
)

// onset returns the annotations of a record.
func onset(seconds, more string) string {
	text := "+" + seconds + "\x14\x14\x00" + more
	return text + strings.Repeat("\x00", 32-len(text))
}

func openEDF(t *testing.T, e edfFile, records ...string) opened {
	t.Helper()
	return files{"a.edf": e.with(records...)}.open(t, "a.edf", options{})
}

func TestEDFGoesByTheFileSize(t *testing.T) {
	for _, bdf := range []bool{false, true} {
		data := map[bool]string{false: int16s(1, -2, 3, -4, 5), true: int24s(1, -2, 3, -4, 5)}[bdf]
		whole := data[:len(data)/5*4]
		for _, c := range []struct{ records, data, warning string }{
			{"-1", whole, "no number of records"}, {"3", data, "says 3 records"}, {"1", whole, "says 1 records"}, {"2", data, "less than a record"},
		} {
			openEDF(t, edfFile{bdf: bdf, records: c.records, signals: []edfSignal{cz}}, c.data).has("Cz", 1, -2, 3, -4).warns(c.warning)
		}
	}
}

func TestEDFRateIsSamplesOverDuration(t *testing.T) {
	for duration, rate := range map[string]float64{"2": 487.5, "9.59375": 975 / 9.59375, "0,5": 1950} {
		openEDF(t, edfFile{duration: duration, signals: []edfSignal{{label: "Cz", perRecord: 975}}}, pack(make([]int16, 975))).rates(rate).warns()
	}
}

func TestEDFChannelsKeepTheirRates(t *testing.T) {
	e := edfFile{signals: []edfSignal{cz, {label: "SpO2", unit: "%", perRecord: 1}, {label: "Pz", unit: "mV", perRecord: 2}}}
	openEDF(t, e, int16s(1, 2, 97, 5, 6), int16s(3, 4, 98, 7, 8)).
		rates(2, 1).codes("Cz", "SpO2", "Pz").units("uV", "%", "mV").has("Cz", 1, 2, 3, 4).has("SpO2", 97, 98).has("Pz", 5, 6, 7, 8)
}

func TestEDFGapsFollowTheOnsets(t *testing.T) {
	e := edfFile{reserved: "EDF+D", signals: []edfSignal{cz, annotations, {label: "slow", perRecord: 1}}}
	var records []string
	for i, at := range []string{"0.25", "1.2500001", "2.2499999", "10.25", "11.45", "12.75"} { // 11.45 is 0.4 samples late
		records = append(records, int16s(int16(2*i), int16(2*i+1))+onset(at, "")+int16s(int16(i)))
	}
	openEDF(t, e, records...).spans(0, 0, 6, 20, 24, 25, 27).spans(1, 0, 3, 10, 13).starts("2021-03-02 04:05:06.25").
		has("Cz", 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11).warns()
	e.reserved = "EDF+C"
	openEDF(t, e, records...).spans(0, 0, 6, 20, 24, 25, 27).warns("going by the onsets")
}

func TestEDFAnnotations(t *testing.T) {
	e := edfFile{reserved: "EDF+D", signals: []edfSignal{cz, annotations, {label: "Pz", perRecord: 2}, annotations}}
	more := func(text string) string { return text + strings.Repeat("\x00", 32-len(text)) }
	openEDF(t, e,
		int16s(1, 2)+onset("0.5", "+9.5\x151\x14BAD_x@@Pz\x14")+int16s(1, 2)+more("+1\x1530\x14N2\x14r\xe9veil\x14\x00+99\x14late\x14"),
		int16s(3, 4)+onset("9.5", "+10\x14EDGE\x14")+int16s(3, 4)+more("+0.5\x150.5\x14bad\x14"),
	).annotated(note{Duration: 0.5, Label: "bad"}, note{Onset: 0.5, Duration: 30, Label: "N2"}, note{Onset: 0.5, Duration: 30, Label: "réveil"},
		note{Onset: 9, Duration: 1, Label: "BAD_x"}, note{Onset: 9.5, Label: "EDGE"}).
		spans(0, 0, 2, 18, 19, 19, 20).has("Cz", nan, 2, 3, 4).has("Pz", nan, 2, nan, nan).warns("annotated as bad")
}

func TestEDFCalibration(t *testing.T) {
	for limits, want := range map[string]values{"100 -100 -10 10": {-10, 50}, "-0,5 0,5 -10 10": {0.05, -0.25}, "0 200 -10 10": {110, 50}} {
		openEDF(t, edfFile{signals: []edfSignal{{"Cz", "uV", 2, limits}}}, int16s(1, -5)).has("Cz", want...).warns()
	}
}

func TestEDFStart(t *testing.T) {
	for _, c := range []struct{ date, clock, want string }{
		{"02.03.21", "04:05:06", "2021-03-02 04:05:06"}, {"31.12.99", "23.59.59", "1999-12-31 23:59:59"},
		{"31.02.21", "04.05.06", ""}, {"00.00.00", "04.05.06", ""}, {"unknown", "04.05.06", ""}, {"02.03.21", "25.00.00", ""},
	} {
		openEDF(t, edfFile{date: c.date, clock: c.clock, signals: []edfSignal{cz}}, int16s(1, 2)).starts(c.want).has("Cz", 1, 2)
	}
}

func TestEDFUnits(t *testing.T) {
	for unit, want := range map[string]string{"\xb5V": "uV", "\u00b5V": "uV", "\u03bcV": "uV", "uV": "uV", "uv": "uV", "": "", "mV": "mV", "degC": "degC"} {
		openEDF(t, edfFile{signals: []edfSignal{{label: "Cz", unit: unit, perRecord: 1}}}, int16s(7)).units(want).has("Cz", 7)
	}
}

func TestEDFNumbersDuplicatesAndSkipsDummies(t *testing.T) {
	e := edfFile{signals: []edfSignal{cz, {"-", "", 1, "0 0 0 0"}, cz, {"spare", "", 1, "   "}, {label: "Cz-0", perRecord: 2}}}
	openEDF(t, e, int16s(1, 2, 0, 3, 4, 0, 5, 6)).codes("Cz-1", "Cz-2", "Cz-0").has("Cz-2", 3, 4).has("Cz-0", 5, 6).
		warns(`"-", "spare"`, `share the label "Cz"`)
}

func TestEDFTriggersAreCodedOnlyByName(t *testing.T) {
	e := edfFile{reserved: "EDF+C", signals: []edfSignal{annotations, cz, annotations, {label: "Status", perRecord: 2}, {label: "tRigGer", perRecord: 2}}}
	o := openEDF(t, e, onset("0", "+0.5\x14r\xe9veil\x14\x00")+int16s(1, 2)+strings.Repeat("\x00", 32)+int16s(3, 4, 5, 6)).
		codes("Cz").has("Cz", 1, 2).has("Status", 3, 4).warns()
	for pattern, want := range map[string]string{"*": "[[0]]", "0-9": "[[0]]", "status": "[[1]]"} {
		if got, err := recording.Select(o.Info(), []string{pattern}); err != nil || fmt.Sprint(got) != want {
			t.Errorf("%s selects %v (%v), want %s", pattern, got, err, want)
		}
	}
}

func TestEDFOfAnnotationsHoldsNoSignals(t *testing.T) {
	e := edfFile{reserved: "EDF+C", duration: "0", signals: []edfSignal{annotations}}
	files{"a.edf": e.with(onset("0", ""))}.refuse(t, "a.edf", options{}, "holds no signals")
}
