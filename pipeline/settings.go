package pipeline

import (
	"fmt"
	"maps"
	"reflect"
	"slices"
	"time"

	"github.com/acscflow/acscflow/internal/results/dictionary"
	"github.com/acscflow/acscflow/internal/settings"
	"github.com/acscflow/acscflow/internal/usage"
)

// Settings decide a pipeline's results, so its segmenters and fitters must have the same. Each field is the flag that
// its tag names. A zero field is a flag left out: it takes the preset's value, else the dictionary's, else the program's default.
type Settings struct {
	// Preset chooses the band, rate and atom length for a kind of signal, such as "ecg", "eeg", "lfp" or "spikes".
	Preset string `flag:"preset"`

	Highpass Hz   `flag:"highpass"` // default 1
	Lowpass  Hz   `flag:"lowpass"`  // default None
	Notch    Hz   `flag:"notch"`    // the mains frequency, which is removed with its harmonics
	Resample Hz   `flag:"resample"` // the rate to fit at; default the source's, lowered for long atoms
	Causal   bool `flag:"causal"`   // filter without waiting for future samples, which bends the shapes

	// Groups has the channels that an atom spans: "all", the size of consecutive blocks, or for each group names such as "Fp*,F3".
	Groups []string `flag:"group"`
	Rank   int      `flag:"rank"` // spatial patterns in a group's atom; default 2

	Atoms       int           `flag:"atoms"`        // waveforms to learn
	AtomLength  time.Duration `flag:"atom-length"`  // default 0.5 s
	TrialLength time.Duration `flag:"trial-length"` // default about 20 atoms; shorter brings events sooner
	Threshold   float64       `flag:"threshold"`    // least score of an event; default 5
	Background  string        `flag:"background"`   // "auto", the default, or "white"
	Alpha       float64       `flag:"alpha"`        // tail index of the noise, in (0, 2]: lower is more robust
	Seed        uint64        `flag:"seed"`

	WarmUp     time.Duration `flag:"warm-up"`     // signal that a stream's first dictionary is learnt from; default 1 min
	HalfLife   time.Duration `flag:"half-life"`   // signal after which the atoms have half forgotten the past; default 10 min
	Dictionary string        `flag:"dictionary"`  // path of atoms to start from: an earlier output folder or an .npy
	Freeze     bool          `flag:"freeze"`      // keep the starting atoms
	Model      string        `flag:"model"`       // name of a dictionary that all recordings share; default one each
	PerChannel bool          `flag:"per-channel"` // learn a dictionary for each channel

	// Flags holds any other setting of the fitter command by its flag's name, such as "estep": "mcmc".
	Flags map[string]string

	// Workers is how many trials a fitter codes at once, and may differ between fitters. The default is one for each core.
	Workers int
}

// Hz is a frequency.
type Hz float64

// None turns off a filter, or resampling, that a preset or the default would apply.
const None Hz = -1

func (s Settings) resolve() (*settings.Settings, error) {
	if s.Workers < 0 {
		return nil, usage.Errorf("Settings.Workers is %d: give 1 or more, or 0 for one for each core", s.Workers)
	}
	resolved, err := settings.ParseWith(dictionary.Load, asFlags(s, s.Flags)...)
	if err != nil {
		return nil, err
	}
	resolved.Method.Workers = s.Workers
	return resolved, nil
}

// asFlags spells the tagged fields of a struct that are not zero, and then others, as a command line.
// So programs and commands share one set of defaults, checks and agreed values.
func asFlags(config any, others map[string]string) (args []string) {
	for field, value := range reflect.ValueOf(config).Fields() {
		name := field.Tag.Get("flag")
		if name == "" || value.IsZero() {
			continue
		}
		switch v := value.Interface(); {
		case v == None:
			args = append(args, "--"+name+"=0")
		case value.Kind() == reflect.Slice:
			for _, item := range value.Seq2() {
				args = append(args, fmt.Sprintf("--%s=%v", name, item))
			}
		default:
			args = append(args, fmt.Sprintf("--%s=%v", name, v))
		}
	}
	for _, name := range slices.Sorted(maps.Keys(others)) {
		args = append(args, "--"+name+"="+others[name])
	}
	return args
}

// NewSegmenter returns a segmenter for [Broker.Serve], or says which setting is impossible.
func NewSegmenter(s Settings) (*Segmenter, error) {
	resolved, err := s.resolve()
	if err != nil {
		return nil, err
	}
	return &Segmenter{Settings: resolved}, nil
}

// NewFitter returns a fitter for [Broker.Serve], or says which setting is impossible.
func NewFitter(s Settings) (*Fitter, error) {
	resolved, err := s.resolve()
	if err != nil {
		return nil, err
	}
	return &Fitter{Settings: resolved}, nil
}
