package usage

import (
	"testing"

	"github.com/spf13/pflag"
)

func TestFrequenciesTakeUnitsAndAreSpeltAsPlainNumbers(t *testing.T) {
	flags := pflag.NewFlagSet("", pflag.ContinueOnError)
	var hz float64
	FrequencyVar(flags, &hz, "rate", 1, "")
	plain := flags.Float64("plain", 0, "")
	for text, want := range map[string]float64{
		"0": 0, "250": 250, "3e4": 30000, "0.5Hz": 0.5, " 50 HZ ": 50, "10kHz": 10000, "1.5 kHz": 1500,
		"1.001KHZ": 1001, "30k": 30000, "24.4140625khz": 24414.0625, "2e3kHz": 2e6,
	} {
		if err := flags.Set("rate", text); err != nil || hz != want {
			t.Errorf("%q is %v, %v; want %v", text, hz, err, want)
		}
		*plain = want
		if got, want := flags.Lookup("rate").Value.String(), flags.Lookup("plain").Value.String(); got != want {
			t.Errorf("%q is spelt %q, want %q", text, got, want)
		}
	}
	for _, text := range []string{"", "Hz", "kHz", "10ms", "5mHz", "1,5kHz", "1 000", "1e308kHz"} {
		if flags.Set("rate", text) == nil {
			t.Errorf("%q was taken as %v", text, hz)
		}
	}
}
