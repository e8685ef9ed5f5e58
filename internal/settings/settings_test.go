package settings

import (
	"maps"
	"strings"
	"testing"

	"github.com/acscflow/acscflow/internal/usage"
)

func parse(t *testing.T, line string) *Settings {
	t.Helper()
	s, err := Parse(strings.Fields(line)...)
	if err != nil {
		t.Fatalf("%s: %v", line, err)
	}
	return s
}

func TestGeometry(t *testing.T) {
	for _, c := range []struct {
		line                   string
		rate, fitRate, lowpass float64
		atom                   int64
		decimated              bool
	}{
		{"", 360, 360, 0, 180, false},
		{"", 1024, 1024, 0, 512, false},
		{"", 30000, 1000, 0, 500, true},
		{"--atom-length 64", 1000, 1000, 0, 64, false},
		{"--atom-length 2000", 1000, 250, 0, 500, true},
		{"--atom-length 2000 --resample 1000", 1000, 1000, 0, 2000, false},
		{"--atom-length 1s --resample 0", 1000, 1000, 0, 1000, false},
		{"--preset ecg", 1000, 250, 40, 125, false},
		{"--preset ecg", 128, 128, 40, 64, false},
		{"--preset ECG --lowpass 150", 1000, 1000, 150, 500, false},
		{"--preset spikes", 30000, 30000, 6000, 90, false},
		{"--preset spikes --atom-length 2ms", 10000, 10000, 0, 20, false},
	} {
		g, err := parse(t, c.line).Geometry(c.rate)
		if err != nil {
			t.Errorf("%q at %g Hz: %v", c.line, c.rate, err)
		} else if g.FitRate() != c.fitRate || g.AtomLength != c.atom || g.Decimated != c.decimated || g.Filters.Lowpass != c.lowpass {
			t.Errorf("%q at %g Hz: got %g Hz, %+v", c.line, c.rate, g.FitRate(), g)
		}
	}
}

func TestImpossibleSettingsNameTheirFlag(t *testing.T) {
	for _, line := range []string{
		"--alpha 0", "--alpha 2.1", "--alpha NaN", "--atoms 0", "--reg 0", "--lambda -1", "--preset meg", "--highpass -1", "--highpass 500",
		"--lowpass 0.5", "--atom-length 0.5", "--atom-length 1ms", "--atom-length auto", "--atom-length 1h", "--atom-length 9s --resample 1000",
		"--trial-length 10", "--trial-length 1h", "--half-life 0s", "--weight-stride -1",
	} {
		s, err := Parse(strings.Fields(line)...)
		if err == nil {
			_, err = s.Geometry(1000)
		}
		if flag := strings.Fields(line)[0]; !usage.Is(err) || !strings.Contains(err.Error(), flag) {
			t.Errorf("%s: got %v", line, err)
		}
	}
}

func TestClaims(t *testing.T) {
	a, b := parse(t, "--atom-length 250ms --atoms 5"), parse(t, "--atom-length 0.25s --highpass 1.0")
	if !maps.Equal(a.Cutting(), b.Cutting()) {
		t.Errorf("one setting has two spellings: %v and %v", a.Cutting(), b.Cutting())
	}
	if claims := a.Claims(nil); !maps.Equal(claims, map[string]string{"atom-length": "0.25s", "atoms": "5"}) {
		t.Errorf("a sink claims %v", claims)
	}
	if claims := b.Claims(b.Fitting()); claims["atoms"] != "0" || claims["highpass"] != "1" || claims["notch"] != "" {
		t.Errorf("a fitter claims %v", claims)
	}
}

func TestAgreedSettingsCutAsTheSegmentersDo(t *testing.T) {
	own := parse(t, "--preset spikes --highpass 250")
	agreed, err := Agreed(own.Claims(own.Cutting()))
	if err != nil {
		t.Fatal(err)
	}
	want, _ := own.Geometry(10000)
	if got, err := agreed.Geometry(10000); err != nil || got.Settings != want.Settings {
		t.Errorf("got %+v, %v", got, err)
	}
	if none, err := Agreed(own.Fitting()); none != nil || err != nil {
		t.Errorf("without a segmenter: %v, %v", none, err)
	}
}
