package inspect

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/acscflow/acscflow/internal/input/recording"
	"github.com/acscflow/acscflow/internal/prepare/dsp"
)

const (
	jsonVersion  = 1
	notableShare = 0.01 // of a channel's samples that are unusable
)

// summary is the output of --json.
type summary struct {
	Version   int                `json:"version"`
	Recording string             `json:"recording"`
	Format    string             `json:"format"`
	Start     *time.Time         `json:"start"`
	Duration  float64            `json:"duration_s"` // gaps included
	Checked   float64            `json:"checked_share"`
	Channels  []channel          `json:"channels"`
	Extras    []channel          `json:"extras"` // sync words and marker columns
	Gaps      []gap              `json:"gaps"`
	Epochs    int                `json:"epochs"`                // 1 + the breaks at which no time is known to pass
	Series    []recording.Series `json:"series,omitempty"`      // what --series chooses among
	Labels    map[string]int     `json:"annotations,omitempty"` // how many have each label
	Warnings  []string           `json:"warnings"`
}

type channel struct {
	Name    string  `json:"name"`
	Index   int     `json:"index"`
	Rate    float64 `json:"rate_hz"`
	Unit    string  `json:"unit"`
	Samples int64   `json:"samples"`
	Signal  bool    `json:"signal"` // coded without being named in --channels
	Flat    float64 `json:"flat_share"`
	Clipped float64 `json:"clipped_share"`
	Missing float64 `json:"missing_share"`
	*Moments
}

// Moments leave out missing values, and are null if there are no others.
type Moments struct {
	Mean *float64 `json:"mean"`
	Std  *float64 `json:"std"`
	Min  *float64 `json:"min"`
	Max  *float64 `json:"max"`
}

type gap struct {
	Start    float64 `json:"start_s"`
	Stop     float64 `json:"stop_s"`
	Duration float64 `json:"duration_s"`

	period float64 // of the samples beside it
}

func summarise(ctx context.Context, source recording.Source, stats bool) (*summary, error) {
	info := source.Info()
	s := &summary{
		Version: jsonVersion, Recording: info.Name, Format: info.Format, Checked: 1, Series: info.Series,
		Channels: []channel{}, Extras: []channel{}, Warnings: append([]string{}, info.Warnings...),
	}
	if year := info.Start.Year(); !info.Start.IsZero() && year > 0 && year <= 9999 {
		s.Start = &info.Start
	}
	s.addTimes(info)
	s.Labels = map[string]int{}
	for _, a := range info.Annotations {
		s.Labels[a.Label]++
	}
	for g, group := range info.Groups {
		tallies, err := survey(ctx, source, g, stats)
		if err != nil {
			return nil, err
		}
		for i, c := range group.Channels {
			s.addChannel(&group, c, &tallies[i], stats)
		}
	}
	for _, list := range [][]channel{s.Channels, s.Extras} {
		slices.SortStableFunc(list, func(a, b channel) int { return a.Index - b.Index })
	}
	s.warnOfFaults()
	hum, err := mainsHum(source)
	if hum.Dominates() {
		s.warnf("%g Hz mains hum is up to %.0f%% of a channel's power above %g Hz, and atoms would learn it: pass --notch %[1]g to run",
			hum.Hz, 100*hum.Share, hum.AboveHz)
	}
	return s, err
}

func (s *summary) warnf(format string, args ...any) {
	s.Warnings = append(s.Warnings, fmt.Sprintf(format, args...))
}

// addTimes lists a gap once, however many groups have it.
func (s *summary) addTimes(info *recording.Info) {
	s.Gaps = []gap{}
	for _, g := range info.Groups {
		epochs := 1
		for i, span := range g.Spans {
			s.Duration = max(s.Duration, float64(span.Stop)/g.Rate)
			if i == 0 {
				continue
			}
			if from := g.Spans[i-1].Stop; from < span.Start {
				s.Gaps = append(s.Gaps, gap{float64(from) / g.Rate, float64(span.Start) / g.Rate, float64(span.Start-from) / g.Rate, 1 / g.Rate})
			} else {
				epochs++
			}
		}
		s.Epochs = max(s.Epochs, epochs)
	}
	for _, bad := range info.Bad {
		if from, to := max(bad.Onset, 0), min(bad.Onset+bad.Duration, s.Duration); len(bad.Channels) == 0 {
			s.Gaps = append(s.Gaps, gap{from, to, to - from, 1 / info.Groups[0].Rate})
		}
	}
	slices.SortStableFunc(s.Gaps, func(a, b gap) int { return cmp.Compare(a.Start, b.Start) })
	s.Gaps = slices.CompactFunc(s.Gaps, func(a, b gap) bool {
		slack := 0.75 * (a.period + b.period)
		return math.Abs(a.Start-b.Start) < slack && math.Abs(a.Stop-b.Stop) < slack
	})
}

func (s *summary) addChannel(g *recording.Group, c recording.Channel, t *tally, stats bool) {
	row := channel{
		Name: c.Name, Index: c.Index, Rate: g.Rate, Unit: c.Unit, Samples: g.Samples(), Signal: !c.Aux,
		Flat: t.share(dsp.Flat), Clipped: t.share(dsp.Clipped), Missing: t.share(dsp.Missing),
	}
	if t.seen < row.Samples {
		s.Checked = min(s.Checked, float64(t.seen)/float64(row.Samples))
	}
	if stats {
		row.Moments = &Moments{}
		if t.count > 0 {
			std := math.Sqrt(t.squares / t.count)
			row.Moments = &Moments{&t.mean, &std, &t.low, &t.high}
		}
	}
	if c.Extra {
		s.Extras = append(s.Extras, row)
	} else {
		s.Channels = append(s.Channels, row)
	}
}

func (s *summary) warnOfFaults() {
	var dead, damaged []string
	signals := 0
	for _, c := range s.Channels {
		if !c.Signal {
			continue
		}
		signals++
		if bad := c.Flat + c.Clipped + c.Missing; bad > 1-1e-9 {
			dead = append(dead, c.Name)
		} else if bad >= notableShare {
			damaged = append(damaged, c.Name)
		}
	}
	switch {
	case signals == 0:
		s.warnf("there are only trigger or marker channels: name one with --channels to code it")
	case len(dead) == signals:
		s.warnf("every channel is flat or empty, so there is nothing to code")
	case len(dead) > 0:
		s.warnf("flat or empty, and so not coded: %s", recording.List(dead, 10))
	}
	if len(damaged) > 0 {
		s.warnf("flat, clipped or missing in part, where no events will be found: %s", recording.List(damaged, 10))
	}
}
