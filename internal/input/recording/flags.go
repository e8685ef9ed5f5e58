package recording

import (
	"github.com/spf13/pflag"

	"github.com/acscflow/acscflow/internal/usage"
)

// AddFlags binds the options to flags.
func (o *Options) AddFlags(flags *pflag.FlagSet) {
	usage.FrequencyVar(flags, &o.Rate, "rate", o.Rate, "sample rate in `Hz`, such as 250 or 10kHz, for files that state none")
	flags.StringVar(&o.DType, "dtype", o.DType, "sample `type` of headerless binary, such as int16, float32 or int16be")
	flags.IntVar(&o.NChannels, "n-channels", o.NChannels, "`number` of interleaved channels in headerless binary")
	flags.StringVar(&o.Unit, "unit", o.Unit, "`unit` of channels that state none, such as uV")
	flags.StringVar(&o.TimeAxis, "time-axis", o.TimeAxis, "`axis` of a 2-D array that counts samples: rows or columns (default: the longer)")
	flags.StringVar(&o.Series, "series", o.Series, "`name` of the array or series to read, in a file of several (inspect lists them)")
	flags.BoolVar(&o.Epochs, "epochs", o.Epochs, "the rows of an array are separate stretches of one channel")
}

// Check returns a usage error for an impossible option.
func (o *Options) Check() error {
	switch {
	case o.Rate != 0 && CheckRate(o.Rate) != nil:
		return usage.Errorf("--rate is %g: pass a sample rate from %g to %g Hz", o.Rate, MinRate, MaxRate)
	case o.NChannels < 0 || o.NChannels > MaxChannels:
		return usage.Errorf("--n-channels is %d: pass a number from 1 to %d", o.NChannels, MaxChannels)
	case o.TimeAxis != "" && o.TimeAxis != "rows" && o.TimeAxis != "columns":
		return usage.Errorf("--time-axis is %q: pass rows (one row a sample) or columns (one column a sample)", o.TimeAxis)
	}
	return nil
}
