package usage

import (
	"errors"
	"strconv"
	"strings"

	"github.com/spf13/pflag"
)

// FrequencyVar defines a flag that takes a number of Hz, bare or with a unit: 0.5, 0.5Hz, "1.5 kHz".
func FrequencyVar(flags *pflag.FlagSet, hz *float64, name string, value float64, help string) {
	*hz = value
	flags.Var((*frequency)(hz), name, help)
}

type frequency float64

// Set implements pflag.Value. Units may be in any case, so there is no mHz, which would also be MHz.
func (f *frequency) Set(text string) error {
	number := strings.TrimSuffix(strings.ToLower(strings.TrimSpace(text)), "hz")
	number, kilo := strings.CutSuffix(number, "k")
	hz, err := strconv.ParseFloat(strings.TrimSpace(number), 64)
	if err == nil && kilo {
		// Moving the decimal point is exact, where 1.001 × 1000 is not 1001.
		hz, err = strconv.ParseFloat(strconv.FormatFloat(hz, 'f', -1, 64)+"e3", 64)
	}
	if err != nil {
		return errors.New("give a frequency such as 250, 0.5Hz or 10kHz")
	}
	*f = frequency(hz)
	return nil
}

// String spells the value as pflag spells a float64. Processes and stored settings compare that text.
func (f *frequency) String() string { return strconv.FormatFloat(float64(*f), 'g', -1, 64) }

// Type implements pflag.Value.
func (f *frequency) Type() string { return "frequency" }
