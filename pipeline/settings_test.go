package pipeline

import (
	"maps"
	"math"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/spf13/pflag"

	"github.com/acscflow/acscflow/internal/input/source"
	"github.com/acscflow/acscflow/internal/settings"
)

func TestSettingsAreTheirFlags(t *testing.T) {
	for flags, s := range map[string]Settings{
		"":                          {},
		"--preset ecg":              {Preset: "ecg"},
		"--preset ecg --lowpass 0":  {Preset: "ecg", Lowpass: None},
		"--highpass 0.5 --notch 50": {Highpass: 0.5, Notch: 50},
		"--resample 2000000":        {Resample: 2e6},
		"--atom-length 0.0005s":     {AtomLength: 500 * time.Microsecond},
		"--atoms 5 --per-channel":   {Atoms: 5, PerChannel: true},
		"--estep mcmc --model a=b":  {Model: "a=b", Flags: map[string]string{"estep": "mcmc"}},
	} {
		want, err := settings.Parse(strings.Fields(flags)...)
		if err != nil {
			t.Fatal(err)
		}
		got, err := s.resolve()
		if err != nil {
			t.Fatal(err)
		}
		if !maps.Equal(got.All(), want.All()) || !maps.Equal(got.Claims(nil), want.Claims(nil)) {
			t.Errorf("%+v gives %v, and %q gives %v", s, got.All(), flags, want.All())
		}
	}
}

func TestEveryTagNamesAFlag(t *testing.T) {
	fitting, reading := pflag.NewFlagSet("", pflag.ContinueOnError), pflag.NewFlagSet("", pflag.ContinueOnError)
	settings.New().AddFlags(fitting)
	new(source.Options).AddFlags(reading)
	for config, flags := range map[reflect.Type]*pflag.FlagSet{reflect.TypeFor[Settings](): fitting, reflect.TypeFor[File](): reading} {
		for field := range config.Fields() {
			if name := field.Tag.Get("flag"); name != "" && flags.Lookup(name) == nil {
				t.Errorf("%s.%s stands for --%s, which does not exist", config, field.Name, name)
			}
		}
	}
}

func TestImpossibleSettingsAreNamed(t *testing.T) {
	for want, s := range map[string]Settings{
		"--preset":      {Preset: "ekg2"},
		"--atoms":       {Atoms: -1},
		"--alpha":       {Alpha: math.NaN()},
		"--highpass":    {Highpass: -2},
		"--atom-length": {AtomLength: -time.Second},
		"--colour":      {Flags: map[string]string{"colour": "red"}},
		"Workers":       {Workers: -1},
	} {
		if _, err := NewFitter(s); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%+v gives %v, which does not name %s", s, err, want)
		}
	}
}
