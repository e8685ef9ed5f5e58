package formats_test

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
	"time"
)

func TestATimeColumnForEachChannel(t *testing.T) {
	emg, ekg := noise(4000, 1), noise(2000, 2)
	table := func(header, padding string) string {
		return header + lines(len(emg), func(i int) string {
			if i >= len(ekg) {
				return fmt.Sprintf("%g,%g%s", float64(i)/2000, emg[i], padding)
			}
			return fmt.Sprintf("%g,%g,%g,%g", float64(i)/2000, emg[i], float64(i)/1000, ekg[i])
		})
	}
	const names = "X[s],EMG,X[s],EKG\n"
	for name, content := range map[string]string{
		"empty cells": table(names, ",,"), "short rows": table(names, ""), "zeros": table(names, ",0,0"), "NaN": table(names, ",NaN,NaN"),
		"a time is lost": strings.Replace(table(names, ",,"), "\n0.001,", "\n,", 1),
		"through pandas": table("X [s],EMG,X [s].1,EKG\n", ",,"), "numbered": table("t1,EMG,t2,EKG\n", ",,"), "suffixed": table("emg_time,EMG,ekg_time,EKG\n", ",,"),
		"EMGworks": table("Label: EMG Sampling frequency: 2.000000e+003 Number of points: 4000\nLabel: EKG Sampling frequency: 1.000000e+003 Number of points: 2000\n"+names, ",,"),
		"Trigno Discover": table("Application:, Trigno Discover\nSensor 1, , Sensor 2\nEMG Time Series (s), EMG (mV), EKG Time Series (s), EKG (mV)\n"+
			", 2000 Hz, , 1000 Hz\n, 0.0005 s, , 0.001 s\n", ", , "),
		"markers beside": "X[s],EMG,X[s],EKG,,\n,2000 Hz,,1000 Hz,,\n,0.0005 s,,0.001 s,Name,Time (s)\n" + strings.Replace(table("", ",,"), "\n", ",E1,0.1\n", 1),
		"rates alone": "EMG,EKG\n2000 Hz,1000 Hz\n" + lines(len(emg), func(i int) string {
			if i >= len(ekg) {
				return fmt.Sprintf("%g,", emg[i])
			}
			return fmt.Sprintf("%g,%g", emg[i], ekg[i])
		}),
		"every other row, and times last": "EMG,Time (ms),EKG,Time (ms)\n" + lines(len(emg), func(i int) string {
			if i%2 == 1 {
				return fmt.Sprintf("%g,%g,,", emg[i], float64(i)/2)
			}
			return fmt.Sprintf("%g,%g,%g,%[2]g", emg[i], float64(i)/2, ekg[i/2])
		}),
	} {
		t.Run(name, func(t *testing.T) {
			openCSV(t, content, 0).codes("EMG", "EKG").rates(2000, 1000).has("EMG", emg...).has("EKG", ekg...).spans(0, 0, 4000).spans(1, 0, 2000).warns()
		})
	}
	openCSV(t, table(names, ",,"), 2000).rates(2000, 1000).warns()
	openCSV(t, table("", ",,"), 0).rates(2000, 1000).has("ch1", ekg...).warns("first column", "column 3")
	pairs := func(delay float64) string {
		return names + lines(len(ekg), func(i int) string {
			return fmt.Sprintf("%g,%g,%g,%g", float64(i)/1000, emg[i], delay+float64(i)/1000, ekg[i])
		})
	}
	openCSV(t, pairs(0), 0).rates(1000).has("EKG", ekg...).warns() // one group, so that they can be referenced to each other
	openCSV(t, pairs(0.5), 0).spans(0, 0, 2000).spans(1, 500, 2500).warns()
}

// stamped has a column of times, and Cz.
func stamped(name string, n int, stamp func(i int) any) string {
	return name + ",Cz\n" + lines(n, func(i int) string { return fmt.Sprintf("%v,%d", stamp(i), i%7) })
}

func TestStampsAreCheckedAgainstTheirLine(t *testing.T) {
	for _, c := range []struct{ rows, before, more, after float64 }{{10000, 1000, 10000, 2000}, {10000, 2000, 5000, 1000}, {300, 250, 3000, 500}, {20000, 500, 600, 400}} {
		content := stamped("time", int(c.rows+c.more), func(i int) any {
			return fmt.Sprintf("%.5f", min(float64(i), c.rows)/c.before+max(float64(i)-c.rows, 0)/c.after)
		})
		files{"a.csv": content}.refuse(t, "a.csv", options{}, fmt.Sprintf("from %g Hz to %g Hz near line", c.before, c.after), "--rate")
		if o := openCSV(t, content, c.before).rates(c.before); !strings.Contains(fmt.Sprint(o.Info().Warnings), "time column changes") {
			t.Errorf("%v with --rate warns %q", c, o.Info().Warnings)
		}
	}
	openCSV(t, stamped("time", 20000, func(i int) any { return float64(i)/250 + 0.2*math.Sin(math.Pi*float64(i)/20000) }), 0).warns("up to 0.2 s")
	openCSV(t, stamped("time", 60000, func(i int) any { return float64(i) / 249.75 }), 250).warns("pass --rate 249.75 ")
	trials := stamped("time", 45000, func(i int) any { return fmt.Sprintf("%.3f", float64(i+400*(i/150))/250) })
	if o := openCSV(t, trials, 0).rates(250).warns(); len(o.Info().Groups[0].Spans) != 300 {
		t.Errorf("300 trials give %d spans", len(o.Info().Groups[0].Spans))
	}
}

func TestExactStampsShowEveryLossHoweverMany(t *testing.T) {
	x, n, gaps := noise(12000, 1), 0, 0
	limit := slices.Sorted(slices.Values(x))[len(x)/20]
	content := stamped("time", len(x), func(i int) any {
		n++
		if i > 0 && x[i] < limit {
			n, gaps = n+1, gaps+1
		}
		return float64(n) / 500
	})
	if spans := openCSV(t, content, 0).rates(500).warns().Info().Groups[0].Spans; len(spans) != gaps+1 || spans[gaps].Stop != int64(n) {
		t.Errorf("%d spans end at %d, want %d and %d", len(spans), spans[len(spans)-1].Stop, gaps+1, n)
	}
}

func TestASecondClockForTheSameRows(t *testing.T) {
	x := noise(500, 1)
	rows := lines(len(x), func(i int) string { return fmt.Sprintf("%.3f,%g,%d,%[2]g", 1.7e9+float64(i)/500, x[i], 7000+2*i) })
	openCSV(t, "timestamp,a,device time,b\n"+rows, 0).rates(500).codes("a", "b").warns()
	openCSV(t, "timestamp,a,device time,marker\n"+rows, 0).rates(500).codes("a").warns()
}

func TestUnitsOfTime(t *testing.T) {
	openCSV(t, stamped("Time", 2000, func(i int) any { return fmt.Sprintf("%g sec", float64(i)/250) }), 0).codes("Cz").rates(250).spans(0, 0, 2000).warns()
	for name, seconds := range map[string]float64{
		"Time (h)": 3600, "time_hr": 3600, "Hours": 3600, "Zeit [Std]": 3600, "Time (days)": 86400, "t/min": 60, "milliSec": 1e-3, "Time (milli seconds)": 1e-3, "Time [µsec]": 1e-6,
	} {
		t.Run(name, func(t *testing.T) {
			openCSV(t, stamped(name, 2000, func(i int) any { return fmt.Sprintf("%.6g", float64(i)/250/seconds) }), 0).codes("Cz").rates(250).spans(0, 0, 2000).warns()
		})
	}
	serial := stamped("Time", 2000, func(i int) any { return 45300.5 + float64(i)/250/86400 })
	files{"a.csv": serial}.refuse(t, "a.csv", options{}, "250 if it counts days")
	openCSV(t, serial, 250).spans(0, 0, 2000).warns()
	openCSV(t, stamped("Time (beats)", 2000, func(i int) any { return float64(i) / 250 }), 0).warns("taken as seconds")
}

func TestPausesOfWholeDays(t *testing.T) {
	const pause = 100 * (86400 + 280) // samples
	paused := func(name, layout string, day int) string {
		return stamped(name, 2000, func(i int) any {
			return time.Date(2024, 1, day, 10, 0, 0, 0, time.UTC).Add(time.Duration(i+pause*(i/1000)) * 10 * time.Millisecond).Format(layout)
		})
	}
	for _, layout := range []string{
		"02/01/2006 15:04:05.00", "01/02/2006 3:04:05.00 PM", "1/2/2006 15:04:05.00", "02.01.2006 15:04:05.00", "02-Jan-2006 15:04:05.00",
		`"Mon, Jan 2, 2006 15:04:05.00"`, "[15:04:05.00 02/01/2006]", "20060102 15:04:05.00", "02/01/2006,15:04:05.00", "2006-01-02,15:04:05.00",
	} {
		t.Run(layout, func(t *testing.T) {
			name := "Time"
			if strings.Contains(layout, ",15") {
				name = "Date,Time"
			}
			openCSV(t, paused(name, layout, 23), 0).codes("Cz").rates(100).spans(0, 0, 1000, 1000+pause, 2000+pause).starts("2024-01-23 10:00:00").warns()
		})
	}
	for _, layout := range []string{"02/01/2006 15:04:05.00", "01/02/06 15:04:05.00"} {
		openCSV(t, paused("Time", layout, 3), 0).spans(0, 0, 1000, 1000+pause, 2000+pause).starts("").warns("the other way round")
	}
	serial := strings.NewReplacer("Jan 23", "45314", "Jan 24", "45315").Replace(paused("Date,Time", "Jan 2,15:04:05.00", 23))
	openCSV(t, serial+"Total,,77\n", 0).spans(0, 0, 1000, 1000+pause, 2000+pause).starts("2024-01-23 10:00:00").warns()
	openCSV(t, paused("Time", "2 days 15:04:05.00", 3), 0).spans(0, 0, 1000, 1000+pause, 2000+pause).starts("").warns()
	openCSV(t, paused("Time", "2 sty 2006 15:04:05.00", 3), 0).warns("short by whole days")
}

func TestCountersShowLostSamples(t *testing.T) {
	x := noise(3000, 1)
	lost := func(i int) bool { return i >= 700 && i < 704 || i == 1022 || i == 1023 || i >= 2040 && i < 2050 }
	table := func(header string, row func(i int) string) string {
		return header + strings.Join(slices.DeleteFunc(strings.SplitAfter(lines(len(x), func(i int) string {
			if lost(i) {
				return ""
			}
			return row(i)
		}), "\n"), func(line string) bool { return line == "\n" }), "")
	}
	openBCI := func(count func(i int) int) string {
		return table("%OpenBCI Raw EXG Data\n%Sample Rate = 250 Hz\nSample Index, EXG Channel 0, Timestamp\n", func(i int) string {
			return fmt.Sprintf("%d.0, %g, %.3f", count(i), x[i], 1.7e9+float64(i/15)*0.06+x[i/15]*2e-6)
		})
	}
	for name, content := range map[string]string{
		"Cyton": openBCI(func(i int) int { return i % 256 }), "Daisy": openBCI(func(i int) int { return (2*i + 1) % 256 }), "Ganglion": openBCI(func(i int) int { return i % 201 }),
		"two rows a packet": openBCI(func(i int) int { return i / 2 % 100 }),
		"a garbled count": openBCI(func(i int) int {
			if i == 1500 {
				return 3
			}
			return i % 256
		}),
		"OpenSignals": table("# OpenSignals Text File Format\n# {\"a\": {\"sampling rate\": 250, \"column\": [\"nSeq\", \"A1\"]}}\n# EndOfHeader\n", func(i int) string {
			return fmt.Sprintf("%d\t%g\t", i%16, x[i])
		}),
		"rows dropped in pandas": table("# fs: 250\n,Cz\n", func(i int) string { return fmt.Sprintf("%d,%g", i, x[i]) }),
	} {
		t.Run(name, func(t *testing.T) {
			openCSV(t, content, 0).rates(250).spans(0, 0, 700, 704, 1022, 1024, 2040, 2050, 3000).warns("skips 3 times: the 16 lost samples")
		})
	}
}

func TestXDFWarnsOfASmallDriftThatAddsUp(t *testing.T) {
	chunks := []string{xdfHeader(1, "amp", "int16", 250, "Cz"), xdfRun(1, 0, 249.95, noise(60000, 1))}
	openXDF(t, options{}, chunks...).rates(250).warns("up to 0.048 s: pass --rate 249.95 ")
	openXDF(t, options{Rate: 249.95}, chunks...).rates(249.95).warns()
	x := noise(4000, 1)
	openXDF(t, options{}, chunks[0], xdfRun(1, 0, 250, x), xdfRun(1, 16, 260, x), xdfRun(1, 16+4000.0/260, 240.74, x)).warns("no steady rate")
}
