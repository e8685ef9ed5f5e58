package traces

import (
	"cmp"
	"encoding/json"
	"strconv"
	"sync"

	"github.com/acscflow/acscflow/internal/input/recording"
	"github.com/acscflow/acscflow/internal/prepare/dsp"
	"github.com/acscflow/acscflow/internal/results/store"
)

// Channel is a row of the recordings table, with the flags that it was run with. It is safe for concurrent use.
type Channel struct {
	store.Recording
	Flags map[string]string // those of a foreign publisher may be absent

	plan func() (*dsp.Plan, error)
}

// NewChannel reads a row's settings.
func NewChannel(row store.Recording) *Channel {
	c := &Channel{Recording: row}
	_ = json.Unmarshal([]byte(row.Settings), &c.Flags)
	c.plan = sync.OnceValues(func() (*dsp.Plan, error) { return dsp.NewPlan(c.filters(), c.RateHz) })
	return c
}

// Number returns a flag's value, or 0.
func (c *Channel) Number(flag string) float64 {
	v, _ := strconv.ParseFloat(c.Flags[flag], 64)
	return v
}

func (c *Channel) filters() dsp.Settings {
	return dsp.Settings{Highpass: c.Number("highpass"), Lowpass: c.Number("lowpass"), Notch: c.Number("notch"),
		Resample: c.FitRateHz, Causal: c.Flags["causal"] == "true"}
}

// Alike reports whether two channels have the same rates and filters.
func (c *Channel) Alike(other *Channel) bool {
	return c.RateHz == other.RateHz && c.filters() == other.filters()
}

// Convert restates a magnitude in another unit. Only voltages have a common scale.
func Convert(value float64, from, to string) float64 {
	if from == to {
		return value
	}
	if target := recording.Volts(to); target != 0 {
		return value * cmp.Or(recording.Volts(from)/target, 1)
	}
	return value
}
