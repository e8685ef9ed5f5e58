package grid

import (
	"errors"
	"math"
	"strconv"
	"strings"
	"time"
)

// Length is a flag that takes a duration, or a bare integer that counts samples. The zero value is "auto".
type Length struct {
	Duration time.Duration
	Samples  int64
}

// At returns the length in samples at a rate in Hz.
func (l Length) At(rate float64) int64 {
	if l.Samples > 0 {
		return l.Samples
	}
	return int64(min(math.Round(l.Duration.Seconds()*rate), 1<<53))
}

// Set implements pflag.Value.
func (l *Length) Set(text string) error {
	text = strings.ReplaceAll(text, " ", "")
	if samples, err := strconv.ParseInt(text, 10, 64); err == nil && samples > 0 {
		*l = Length{Samples: samples}
	} else if duration, err := time.ParseDuration(text); err == nil && duration > 0 {
		*l = Length{Duration: duration}
	} else if text == "auto" {
		*l = Length{}
	} else {
		return errors.New("give a duration such as 0.5s or 250ms, or a whole number of samples")
	}
	return nil
}

// String spells equal lengths alike, so that processes can compare them.
func (l *Length) String() string {
	switch {
	case l.Samples > 0:
		return strconv.FormatInt(l.Samples, 10)
	case l.Duration > 0:
		return strconv.FormatFloat(l.Duration.Seconds(), 'f', -1, 64) + "s"
	}
	return "auto"
}

// Type implements pflag.Value.
func (l *Length) Type() string { return "length" }
