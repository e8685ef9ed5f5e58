package formats_test

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
)

func TestSignalsAreNotTakenForTimesOrIndices(t *testing.T) {
	x := noise(3000, 1)
	for shape, y := range map[string]values{"noise": x, "flat at first": append(make(values, 1500), x[1500:]...), "a slope at first": func() (y values) {
		for i := range x {
			y = append(y, math.Round(9000*math.Sin(float64(i)/800)))
		}
		return y
	}()} {
		for _, name := range []string{"I", "n", "T", "x", "sample", "time_series", "EEG real time", "timecourse"} {
			t.Run(shape+"/"+name, func(t *testing.T) {
				content := name + ",II,III\n" + lines(len(x), func(i int) string { return fmt.Sprintf("%g,%g,%[2]g", y[i], x[i]) })
				openCSV(t, content, 500).codes(name, "II", "III").has(name, y...).warns()
			})
		}
	}
}

func TestEveryColumnCanBeAskedFor(t *testing.T) {
	x := noise(50, 1)
	o := openCSV(t, "index,Time (s),Cz,who,unix time\n"+lines(len(x), func(i int) string { return fmt.Sprintf("%d,%g,%g,me,%d", i, float64(i)/100, x[i], 1700000000) }), 0)
	var names []string
	for _, c := range o.codes("Cz").Info().InFileOrder() {
		names = append(names, c.Name)
	}
	if want := []string{"Cz", "index", "Time (s)", "who", "unix time"}; !slices.Equal(names, want) {
		t.Errorf("the channels are %q, want %q", names, want)
	}
	if o.read("index")[49] != 49 || o.read("Time (s)")[49] != 0.49 || o.read("unix time")[0] != 1.7e9 || !math.IsNaN(o.read("who")[0]) {
		t.Error("a column that is left out has other values than the file")
	}
}

func TestTheNamesThatPandasGives(t *testing.T) {
	x := noise(200, 1)
	column := func(format string) string {
		return lines(len(x), func(i int) string { return fmt.Sprintf(format, x[i]) })
	}
	openCSV(t, "0\n"+column("%g.0"), 100).has("0", x...).warns()
	openCSV(t, "0\n"+column("%g"), 100).has("0", x...).warns("read as the column's name")
	openCSV(t, "0\n"+column("%g.125"), 100).codes("0").spans(0, 0, 200).warns("read as the column's name")
	openCSV(t, "0,1\n"+column("%g,%[1]g"), 100).has("0", x...).has("1", x...).warns()
	openCSV(t, "0\n3\n"+column("%g.5"), 100).codes("ch0").spans(0, 0, 202).warns()
	openCSV(t, lines(200, func(i int) string { return fmt.Sprint(math.Sin(float64(i) / 9)) }), 100).spans(0, 0, 200).warns("read as a sample")
	openCSV(t, "0,1\n"+lines(len(x), func(i int) string { return fmt.Sprintf("%d,%g", i+1, x[i]) }), 100).spans(0, 0, 201).warns("counts the rows")
}

func TestMarksThatCouldBeForThousands(t *testing.T) {
	table := func(small string) string { return "a\tb\n" + strings.Repeat("4,113\t1\n"+small, 30) }
	openCSV(t, table(""), 100).has("a", slices.Repeat(values{4.113}, 30)...).warns("read as decimals")
	openCSV(t, table("491\t2\n"), 100).has("a", slices.Repeat(values{4113, 491}, 30)...).warns()
	openCSV(t, table("0,5\t2\n"), 100).has("a", slices.Repeat(values{4.113, 0.5}, 30)...).warns()
	openCSV(t, "t (s),a\n０．０,1\n0.1,2\n0.2,3\n", 0).rates(10).has("a", 1, 2, 3).warns()
	openCSV(t, "a （mV）,b\n１．５,2\n3,4\n", 100).units("mV", "").has("a", 1.5, 3).warns()
}

func TestBIOPACAndOpenSignals(t *testing.T) {
	x := noise(400, 1)
	rows := func(format string, step float64) string {
		return lines(len(x), func(i int) string { return fmt.Sprintf(format, float64(i)*step, x[i], x[i]/8) })
	}
	const head = "rest.acq\n2 msec/sample\n2 channels\nECG\nmV\nEMG\nVolts\n"
	for name, content := range map[string]string{
		"minutes":      head + "min\tCH1\tCH2\n400\t400\n" + rows("%g\t%g\t%g", 0.002/60),
		"milliseconds": head + "milliSec\tCH1\tCH2\t\n\t400\t400\t\n" + rows("%g\t%g\t%g\t", 2),
		"no time":      head + "CH1\tCH40\n400\t400\n" + rows("%[2]g\t%[3]g", 0),
		"no counts":    head + "sec\tCH1\tCH2\n" + rows("%g\t%g\t%g", 0.002),
		"commas":       head + "sec,CH1,CH2,\n,400 samples,400 samples,\n" + rows("%g,%g,%g,", 0.002),
		"all quoted":   `"` + strings.TrimSuffix(strings.NewReplacer(",", `","`, "\n", "\"\n\"").Replace(strings.ReplaceAll(head, "\n", ",,\n")+"sec,CH1,CH2\n,400,400\n"+rows("%g,%g,%g", 0.002)), `"`),
		"saved again":  strings.ReplaceAll(head, "\n", ";;\n") + "sec;CH1;CH2\n400;400;\n" + strings.ReplaceAll(rows("%g;%g;%g", 0.002), ".", ","),
	} {
		t.Run(name, func(t *testing.T) {
			files{"a.txt": content}.open(t, "a.txt", options{}).codes("ECG", "EMG").units("mV", "V").rates(500).has("ECG", x...).warns()
		})
	}
	device := `{"sampling rate": 1000, "label": ["A2", "A5"], "column": ["nSeq", "I1", "O1", "A2", "A5"], "sync interval": 2}`
	content := "# OpenSignals Text File Format. Version 1\n# {\"00:01\": " + device + "}\n# EndOfHeader\n" +
		lines(len(x), func(i int) string { return fmt.Sprintf("%d\t%d\t0\t%g\t7\t", i%16, i/200, x[i]) })
	files{"a.txt": content}.open(t, "a.txt", options{}).codes("A2", "A5").rates(1000).has("A2", x...).warns()
}

func TestBrainVisionFromAVAmp(t *testing.T) {
	const header = "Brain Vision V-Amp Data Header File Version 1.0\n[Common Infos]\nDataFile=a.eeg\nMarkerFile=a.amrk\nDataFormat=BINARY\n" +
		"NumberOfChannels=2\nSamplingInterval=2000\n[Binary Infos]\nBinaryFormat=INT_16\n[Channel Infos]\nCh1=O1,,0.5,µV\nCh2=O2,,0.5,µV\n"
	f := files{"a.ahdr": header, "a.txt": header, "a.eeg": int16s(2, 4, 99, 6, 8, 99), "a.amrk": "[Marker Infos]\nMk1=New Segment,,1,1,0,20220414114738000000\n"}
	for _, given := range []string{"a.ahdr", "a.eeg", "a.amrk"} {
		f.open(t, given, options{}).codes("O1", "O2").rates(500).has("O1", 1, 3).has("O2", 2, 4).starts("2022-04-14 11:47:38").warns()
	}
	f.refuse(t, "a.txt", options{Rate: 500}, "lists settings")
}

func TestOpenEphysElectrodesOfAnyHeadstage(t *testing.T) {
	var channels []string
	for _, name := range []string{"A1_CH2", "B_CH12", "CH3", "A1_ADC1", "Temperature1"} {
		channels = append(channels, fmt.Sprintf(`{"channel_name": %q, "bit_volts": 0.195, "units": ""}`, name))
	}
	files{
		"structure.oebin":             `{"continuous": [{"folder_name": "s/", "sample_rate": 30000, "channels": [` + strings.Join(channels, ",") + `]}]}`,
		"continuous/s/continuous.dat": int16s(1, 2, 3, 4, 5),
	}.open(t, "structure.oebin", options{}).units("uV", "uV", "uV", "V", "")
}
