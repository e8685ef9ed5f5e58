package formats_test

import (
	"encoding/binary"
	"fmt"
	"math"
	"strings"
	"testing"
	"time"
	"unicode/utf16"
)

func openCSV(t *testing.T, content string, rate float64) opened {
	t.Helper()
	return files{"a.csv": content}.open(t, "a.csv", options{Rate: rate})
}

// lines joins what a function returns for 0 to n-1.
func lines(n int, line func(i int) string) string {
	var b strings.Builder
	for i := range n {
		b.WriteString(line(i) + "\n")
	}
	return b.String()
}

func TestTextDialectsReadAsTheCleanFile(t *testing.T) {
	const clean = "time,Fp1 (µV),Réf\n0.000,-1234.5,7\n0.004,2.25,-8\n0.008,3e-1,9\n"
	replace := func(pairs ...string) string { return strings.NewReplacer(pairs...).Replace(clean) }
	wide := utf16.Encode([]rune("\ufeff" + replace(",", "\t", "\n", "\r\n", "-1", "\u22121")))
	for name, content := range map[string]string{
		"clean": clean, "byte-order mark": "\ufeff" + clean, "Windows-1252": replace("µ", "\xb5", "é", "\xe9"),
		"UTF-16": pack(wide), "UTF-16 big-endian": packAs(binary.BigEndian, wide), "UTF-16 without a mark": pack(wide[1:]), "UTF-32": pack([]rune("\ufeff" + clean)),
		"CRLF": replace("\n", "\r\n"), "CR": replace("\n", "\r"), "no last line end": strings.TrimSpace(clean),
		"decimal commas": replace(",", ";", ".", ","), "tabs and decimal commas": replace(",", "\t", ".", ","),
		"spaces": replace(",", "   ", "\n", " \n "), "bars": replace(",", " | "), "padded": replace(",", " , "), "trailing delimiter": replace("\n", ",\n"),
		"quoted":                `"` + strings.TrimSuffix(replace(",", `","`, "\n", "\"\n\""), `"`),
		"quoted decimal commas": `"` + strings.TrimSuffix(replace(",", `","`, ".", ",", "\n", "\"\n\""), `"`),
		"thousands":             replace("-1234.5", `"-1,234.5"`), "thousands points": replace("-1234.5", "-1.234,5", ",", ";", ".", ","),
		"titles": "sep=,\nSession 12, rat 4\nExported,2024-01-02,\nGain,1000\n\n" + clean, "comments": "# a, b, c\n" + replace("7\n", "7\n# paused\n"),
		"blank rows": replace("\n", "\n\n  \n,,\n"), "footer": clean + "Total,5,6\nEnd of data\n", "header repeated": replace("7\n", "7\ntime,Fp1 (µV),Réf\n"),
		"units row": replace(" (µV),Réf", ",Réf\ns,µV,"), "names in a comment": "# " + clean,
		"note with a line break": replace("Réf", "Réf,note", "7\n", "7,\"eyes,\n1,2 shut\"\n", "8\n0", "8,5\" screen\n0", "9\n", "9,ok\n"),
		"time last":              "Fp1 [uV],Réf,Time (ms)\n-1234.5,7,0\n2.25,-8,4\n0.3,9,8\n",
	} {
		t.Run(name, func(t *testing.T) {
			openCSV(t, content, 0).codes("Fp1", "Réf").units("uV", "").rates(250).spans(0, 0, 3).has("Fp1", -1234.5, 2.25, 0.3).has("Réf", 7, -8, 9).warns()
		})
	}
}

func TestTextOfOneValueALine(t *testing.T) {
	openCSV(t, "-2.805092048645019531e+01\n3\nnan\n.5\n", 200).rates(200).has("ch0", -28.050920486450195, 3, nan, 0.5).warns()
	openCSV(t, "NaN\n1\n\"\"\n2\n\n", 200).has("ch0", nan, 1, nan, 2).warns()
	openCSV(t, "LFP\n1\n\n2\nERR\n3\n", 200).has("LFP", 1, 2, nan, 3).warns("line 5 has text", "line 3 has nothing")
	openCSV(t, "-1,5\n2,05\n3\n", 200).has("ch0", -1.5, 2.05, 3).warns()
	openCSV(t, "LFP\n1,5\n2,25\n", 200).has("LFP", 1.5, 2.25).warns("decimal comma")
	openCSV(t, "12,5\n20,25\n", 200).has("ch1", 5, 25).warns()
	openCSV(t, "a,b\n\"1,5\",2\n3,4\n5,6\n", 200).has("a", 1.5, 3, 5).has("b", 2, 4, 6).warns()
	files{"a.txt": "1\n2\n"}.refuse(t, "a.txt", options{}, "pass --rate HZ")
	files{"a.csv": "a,b\n\"1,234\",5\n"}.refuse(t, "a.csv", options{Rate: 1}, "decimals or thousands")
}

func TestTextMissingCellsAreNeverZero(t *testing.T) {
	openCSV(t, "a,b,c\n1\n2,,NaN\n3,4,5\n6,7,8,9\nNA,#N/A,inf\n#DIV/0!,1,oops\n,,\n4,5,6,a remark\n7,8,9,\n1,2,3\n,,\n", 10).
		has("a", 1, 2, 3, nan, nan, nan, nan, 4, 7, 1).has("b", nan, nan, 4, nan, nan, 1, nan, 5, 8, 2).has("c", nan, nan, 5, nan, nan, nan, nan, 6, 9, 3).
		warns("line 7 has text", "line 2 has too few", "line 5 has too many", "line 8 has only empty")
	openCSV(t, "a,b\nbad,2\n3,4\n5,6\n", 10).has("a", nan, 3, 5).warns("line 2 has text")
	openCSV(t, "a,b\n1,2,0\n3,4,1\n", 10).codes("a", "b").has("b", 2, 4).warns("column 3 has no name")
	openCSV(t, "a,b,c\n1,,2\n3,,4\n", 10).codes("a", "c").warns(`"b"`)
}

func TestTextWithoutRowsHoldsNoSamples(t *testing.T) {
	for _, content := range []string{"time,a,b\n", "time,a,b", "%OpenBCI Raw EEG Data\n%Sample Rate = 250.0 Hz\n", "\n\n"} {
		files{"a.csv": content}.refuse(t, "a.csv", options{}, "holds no samples")
	}
}

func TestTextColumnsThatAreNotSignal(t *testing.T) {
	x := noise(50, 1)
	table := func(header, format string) string {
		return header + lines(len(x), func(i int) string { return fmt.Sprintf(format, i, float64(i)/100, x[i]+0.5) })
	}
	openCSV(t, table("Sample,t,T3,Marker0,label,who\n", "%d,%g,%g,0,1,me"), 0).rates(100).codes("T3").has("Marker0", make(values, 50)...).warns()
	openCSV(t, table(",Time_s,T\n", "%d,%g,%g"), 0).rates(100).codes("T")
	openCSV(t, table("\"time\" \"Cz\"\n", "\"%d\" %g %g"), 0).rates(100).codes("Cz")
	openCSV(t, table("", "%[2]g %[3]g"), 0).rates(100).codes("ch0").warns("read as the time")
	openCSV(t, table("", "%[1]d,%[3]g"), 5).codes("ch0").warns("counts the rows")
	openCSV(t, table("0,1\n", "%[3]g,%[3]g"), 5).codes("0", "1").spans(0, 0, 50)
	openCSV(t, table("sample,x\n", "%[3]g,%[3]g"), 5).codes("sample", "x")
	openCSV(t, table("time,1,2\n", "%[2]g,%[3]g,%[3]g"), 0).codes("1", "2").spans(0, 0, 50)
}

func TestTextRates(t *testing.T) {
	timed := func(name string, stamp func(i int) string) string {
		return name + ",Cz\n" + lines(600, func(i int) string { return stamp(i) + "," + fmt.Sprint(i%7) })
	}
	numeric := func(name, format string, start, step float64) string {
		return timed(name, func(i int) string { return fmt.Sprintf(format, start+float64(i)*step) })
	}
	dated := func(layout string) string {
		start := time.Date(2024, 3, 4, 23, 59, 59, 0, time.FixedZone("", 3600))
		return timed("when", func(i int) string { return start.Add(time.Duration(i) * 5 * time.Millisecond).Format(layout) })
	}
	for _, c := range []struct {
		content string
		rate    float64
		start   string
	}{
		{numeric("time", "%.3f", 0, 1/256.0), 256, ""}, {numeric("time", "%.2f", -1, 1/250.0), 250, ""}, {numeric("t", "%.9f", 0, 1/29999.5), 29999.5, ""},
		{numeric("time_us", "%.0f", 5e6, 50), 20000, ""}, {numeric("Time (s)", "%g", 0, 2), 0.5, ""},
		{numeric("timestamp", "%.6f", 1.6e9, 0.002), 500, "2020-09-13 12:26:40"}, {numeric("timestamp", "%.0f", 1.6e12, 4), 250, "2020-09-13 12:26:40"},
		{dated("2006-01-02T15:04:05.000Z07:00"), 200, "2024-03-04 22:59:59"}, {dated("2006/01/02 15:04:05.999"), 200, "2024-03-04 23:59:59"},
		{dated("15:04:05.000"), 200, ""}, {dated("01/02/2006 3:04:05.000 PM"), 200, ""}, {dated("04:05.000"), 200, ""}, {dated("2006-01-02 15:04:05"), 200, "2024-03-04 23:59:59"},
		{"# Sampling rate: 2 kHz\nCz\n" + strings.Repeat("1\n", 600), 2000, ""}, {"Interval=\t0.5 ms\nCz\n" + strings.Repeat("1\n", 600), 2000, ""},
	} {
		t.Run(c.content[:30], func(t *testing.T) {
			o := openCSV(t, c.content, 0).codes("Cz").spans(0, 0, 600).starts(c.start).warns()
			if got := o.Info().Groups[0].Rate; got != c.rate && (c.rate != 29999.5 || math.Abs(got-c.rate) > 0.01) {
				t.Errorf("the rate is %v, want %v", got, c.rate)
			}
		})
	}
	unlabelled := numeric("Time", "%g", 0, 4)
	files{"a.csv": unlabelled}.refuse(t, "a.csv", options{}, "--rate HZ (250 if it counts milliseconds)")
	openCSV(t, unlabelled, 250).rates(250).warns()
	openCSV(t, unlabelled, 300).rates(300).warns("check the rate")
	openCSV(t, numeric("Time", "%g", 0, 0.5), 0).rates(2).warns("pass --rate 2000")
	files{"a.csv": numeric("time", "%g", 3, 0)}.refuse(t, "a.csv", options{}, "does not advance")
}

func TestTextGapsAndRestarts(t *testing.T) {
	x := noise(30000, 1)
	openCSV(t, "time,Cz\n"+lines(len(x), func(i int) string {
		n := i%25000 + min(i%25000/100, 1) + 500*(i%25000/20000)
		return fmt.Sprintf("%.3f,%g", float64(n)/256, x[i])
	}), 0).rates(256).has("Cz", x...).spans(0, 0, 100, 101, 20001, 20501, 25501, 25501, 25601, 25602, 30502).warns("starts again")
}

func TestMuseStampsStepBackwards(t *testing.T) {
	jitter := noise(500, 1)
	openCSV(t, "timestamps,TP9,Right AUX,Marker0\n"+lines(6000, func(i int) string {
		return fmt.Sprintf("%.3f,%d,1.5,0", 149958+float64(i)/256+jitter[i/12]*5e-6, i%9)
	}), 0).rates(256).codes("TP9", "Right AUX").spans(0, 0, 6000).warns()
}

func TestOpenBCI(t *testing.T) {
	const rate = "%OpenBCI Raw EEG Data\n%Sample Rate = 200.0 Hz\n"
	rows := lines(400, func(i int) string {
		return fmt.Sprintf("%d, %d.5, 2, 3, 4, 0.04, 0.4, 0.2, 12:00:53.329, %d", i%201, i%3, 1600000000000+int64(i/20)*100)
	})
	files{"old.txt": rate + "%First Column = SampleIndex\n" + rows}.open(t, "old.txt", options{}).
		rates(200).codes("ch0", "ch1", "ch2", "ch3").units("uV", "uV", "uV", "uV").spans(0, 0, 400).warns()
	files{"new.txt": rate + "%Number of channels = 2\nSample Index, EXG Channel 0, EXG Channel 1, Accel Channel 0, Other, Other, Analog Channel 0, " +
		"Marker Channel, Timestamp (Formatted), Timestamp\n" + rows}.open(t, "new.txt", options{Rate: 250}).
		rates(200).codes("EXG Channel 0", "EXG Channel 1").units("uV", "uV").starts("2020-09-13 12:26:40").warns("--rate 250 is ignored")
}

func TestTextWithOneLineAChannel(t *testing.T) {
	for _, n := range []int{40, 1 << 20} { // the second passes the limit for a row of samples
		if n > 40 && testing.Short() {
			continue
		}
		x := noise(n, 1)
		line := strings.ReplaceAll(strings.Trim(fmt.Sprint(x), "[]"), " ", ",")
		openCSV(t, "Fp1,"+line+"\nFp2,"+line+",\n", 100).codes("Fp1", "Fp2").has("Fp2", x...).warns("each line is read as a channel")
	}
	files{"a.txt": "1 2 3\n4 5\n"}.open(t, "a.txt", options{Rate: 1, TimeAxis: "columns"}).has("ch1", 4, 5, nan).warns("from 2 to 3")
}
