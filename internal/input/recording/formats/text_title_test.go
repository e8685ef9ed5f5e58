package formats_test

import (
	"fmt"
	"strings"
	"testing"
)

// titled has two columns with decimal points under a title, and times at a rate unless that is 0.
func titled(title string, rate float64) string {
	x := noise(300, 1)
	if rate == 0 {
		return title + "\nCz,Pz\n" + lines(len(x), func(i int) string { return fmt.Sprintf("%g.5,1.25", x[i]) })
	}
	return title + "\ntime,Cz,Pz\n" + lines(len(x), func(i int) string { return fmt.Sprintf("%.7f,%g.5,1.25", float64(i)/rate, x[i]) })
}

func TestRatesInTitles(t *testing.T) {
	for title, rate := range map[string]float64{
		"Sample rate: 2,048 Hz": 2048, "Sample rate: 30 000 Hz": 30000, "Sample rate: 30\u202f000 Hz": 30000, "# fs = 30'000": 30000,
		"Sample rate: 1,000.0 Hz": 1000, "Sample rate: 24.414,0625 Hz": 24414.0625, "Sample rate: 250.000 Hz": 250, "Sample rate: 173,61 Hz": 173.61,
		"Sample rate: 20 kS/s": 20000, "Sampling rate 20kSa/s": 20000, "SampleRate=2.048 kHz": 2048, "Sample rate: 20k": 20000, "Sample rate: 1 MS/s": 1e6,
		"Sample rate: 2 ksps": 2000, "Sample rate: 500 samples/s": 500, "Sampling rate (kHz): 2": 2000, "Sampling rate in kHz = 2": 2000, "fs_khz: 2": 2000,
		"Sample rate: 2.5e+04": 25000, "Sample rate: 4 ms": 250, "Sampling interval (µs): 50": 20000, "2.77778 msec/sample": 360, "dt = 0.001 s": 1000,
		"Sample rate,250,Hz": 250, "Sample rate,250,250": 250, `Sample rate,"2,048"`: 2048, "Sample rate,2,kHz,,": 2000, `{"sampling_rate": 512, "n": 3}`: 512,
		"Recorded on 3 May and sampled at 500 Hz": 500, "The sampling rate was 500 Hz": 500, "Abtastrate: 500 Hz": 500, "Fréquence d’échantillonnage : 500 Hz": 500,
		"Sample rate: 250 Channels: 8": 250, "Sample rate of channel 1: 500": 500, "500 samples/sec": 500, "Samples per second: 500": 500,
		"Original sample rate: 30000 Hz\nSample rate: 1000 Hz": 1000, "Sample rate: 1000 Hz\nSample rate (original): 30000 Hz": 1000,
		"raw_fs=30000, fs=1000": 1000, "Original sample rate: 30 kHz\nDownsampled to 1 kHz": 1000, "Heart rate: 72\nRate of stimulation: 5\nSample rate: 1000": 1000,
		"Sample rate: 500 Hz\nInterval: 5 s":                      500,
		"Accelerometer sampling rate: 52\nEEG sampling rate: 256": 256,
	} {
		t.Run(title, func(t *testing.T) {
			openCSV(t, titled(title, 0), 0).codes("Cz", "Pz").rates(rate).spans(0, 0, 300).warns()
		})
	}
	german := strings.NewReplacer(",", ";", ".", ",").Replace(titled("", 0))
	openCSV(t, "Abtastrate: 1.000 Hz"+german, 0).rates(1000).warns()
	openCSV(t, "Abtastrate;250,000"+german, 0).rates(250).warns()
	openCSV(t, titled("Downsample rate: 4\nSample rate: 500 Hz", 0), 0).rates(500).warns("Downsample rate: 4")
	openCSV(t, titled("Downsample rate: 4\nSample rate: 500 Hz", 500), 0).rates(500).warns()
	openCSV(t, titled("Sample rate: 2000 Hz\nDecimation factor: 4", 0), 500).rates(500).warns()
}

func TestDoubtfulTitlesAreSettledByTheFlagOrTheTimes(t *testing.T) {
	for _, title := range []string{
		"Sample rate: 1.000 Hz", "Sample rate,1,000", "Sample rate,1000,2000", "Sample rate: 30000\nLFP sample rate: 1000",
		"Sample rate: 30 kHz\nResampled to 1000 Hz", "Original sample rate: 30000 Hz", "Downsample rate: 4",
		"Sample rate: 2 x 500 Hz", "Sample rate: 10^3 Hz", "Sample rate: 1/1000 s",
	} {
		t.Run(title, func(t *testing.T) {
			first, _, _ := strings.Cut(title, "\n")
			if !(files{"a.csv": titled(title, 0)}).refuse(t, "a.csv", options{}, first, "--rate") {
				t.Error("a doubt is not a wrong call")
			}
			openCSV(t, titled(title, 0), 1000).codes("Cz", "Pz").rates(1000).warns()
			openCSV(t, titled(title, 1000), 0).codes("Cz", "Pz").rates(1000).warns()
		})
	}
}

func TestATimeColumnThatDisagreesIsADoubt(t *testing.T) {
	const title = "Sample rate: 250 Hz"
	files{"a.csv": titled(title, 500)}.refuse(t, "a.csv", options{}, "250 Hz", "500 Hz", "--rate")
	openCSV(t, titled(title, 500), 500).rates(500).warns()
	openCSV(t, titled(title, 500), 250).rates(250).warns("shows 500 Hz")
	openCSV(t, titled(title, 252), 0).rates(250).warns("pass --rate 252")
	openCSV(t, titled(title, 252), 252).rates(252).warns()
	openCSV(t, titled(title, 250), 500).rates(250).warns("--rate 500 is ignored")
}
