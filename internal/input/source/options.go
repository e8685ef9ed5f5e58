package source

import (
	"errors"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/pflag"

	"github.com/acscflow/acscflow/internal/input/recording"
	"github.com/acscflow/acscflow/internal/usage"
)

// Options choose what to take from a file. They are stored in run.json, so their names are part of its format.
type Options struct {
	Format    recording.Options
	Name      string
	Channels  []string
	Skip      []string // channels found flat
	Reference string
	Start     Offset
	Stop      Offset
	StartTime string

	Follow        bool          `json:"-"`
	FollowTimeout time.Duration `json:"-"`
	OnOverrun     string        `json:"-"`
}

// AddFlags binds the options to flags.
func (o *Options) AddFlags(flags *pflag.FlagSet) {
	o.Format.AddFlags(flags)
	flags.StringVar(&o.Name, "recording", "", "`name` of the recording in tables and subjects (default: the file's)")
	flags.StringSliceVar(&o.Channels, "channels", nil, "channels to use: a `list` of names, globs or indices (default: all signals)")
	flags.StringVar(&o.Reference, "reference", "", "`what` to subtract: average, bipolar (each from the one before), a channel, or pairs as in F3:C3,C3:P3")
	flags.Var(&o.Start, "start", "where to start, such as 90, 1m30s or 00:01:30; times still count from the file's start")
	flags.Var(&o.Stop, "stop", "where to stop")
	flags.StringVar(&o.StartTime, "start-time", "", "clock `time` of the first sample, in RFC 3339, or now for when it arrives (default: the file's)")
	flags.BoolVar(&o.Follow, "follow", false, "keep reading a file that is still being written")
	flags.DurationVar(&o.FollowTimeout, "follow-timeout", 0, "end once a followed file has not grown for this long (default: never)")
	flags.StringVar(&o.OnOverrun, "on-overrun", "wait", "`what` to do when standard input outruns the pipeline: wait, or drop and record a gap")
}

func (o *Options) check() error {
	switch {
	case o.Stop != 0 && o.Stop <= o.Start:
		return usage.Errorf("--stop %s is not after --start %s: swap them", &o.Stop, &o.Start)
	case o.OnOverrun != "" && o.OnOverrun != "wait" && o.OnOverrun != "drop":
		return usage.Errorf("--on-overrun is %q: pass wait or drop", o.OnOverrun)
	case len(o.Name) > 256:
		return usage.Errorf("--recording is %d bytes long: give a name of at most 256", len(o.Name))
	}
	return o.Format.Check()
}

func (o *Options) startTime(stated time.Time) (time.Time, error) {
	switch o.StartTime {
	case "":
		return stated, nil
	case "now":
		return time.Now().UTC(), nil
	}
	start, err := time.Parse(time.RFC3339Nano, o.StartTime)
	if err != nil {
		return start, usage.Errorf("--start-time %q is not a time: write it as 2026-01-31T09:00:00Z, or pass now", o.StartTime)
	}
	return start.UTC(), nil
}

// Offset is a flag for a place in a recording, in seconds.
type Offset float64

// Set implements pflag.Value.
func (o *Offset) Set(text string) error {
	seconds := 0.0
	if duration, err := time.ParseDuration(text); err == nil {
		seconds = duration.Seconds()
	} else {
		for part := range strings.SplitSeq(text, ":") {
			value, err := strconv.ParseFloat(part, 64)
			if seconds = 60*seconds + value; err != nil || value < 0 {
				seconds = -1
				break
			}
		}
	}
	if !(seconds >= 0 && seconds < 1e10) {
		return errors.New("give seconds, a duration such as 1m30s, or HH:MM:SS")
	}
	*o = Offset(seconds)
	return nil
}

// String implements pflag.Value.
func (o *Offset) String() string {
	if *o == 0 {
		return "0"
	}
	return strconv.FormatFloat(float64(*o), 'f', -1, 64) + "s"
}

// Type implements pflag.Value.
func (o *Offset) Type() string { return "time" }
