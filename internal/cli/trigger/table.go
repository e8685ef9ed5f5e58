package trigger

import (
	"fmt"
	"io"
	"slices"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/rs/zerolog"

	"github.com/acscflow/acscflow/internal/usage"
)

// table is what each level gives on the folder's own signal.
type table []row

type row struct {
	Level          float64 `json:"level"`
	F1             float64 `json:"f1"`
	Found          int     `json:"found"`
	Missed         int     `json:"missed"`
	FalsePerMinute float64 `json:"false_per_minute"` // of one channel or group
	DelayS         float64 `json:"delay_s"`          // the median of the channels' medians
}

func (s *session) table() table { return tableOf(s.watchers...) }

func tableOf(watchers ...*watcher) (t table) {
	for _, level := range watchers[0].calibration.Trades() {
		r, extra := row{Level: level.Level}, 0
		var delays []time.Duration
		for _, w := range watchers {
			for _, trade := range w.calibration.Trades() {
				if trade.Level == r.Level {
					r.Found, r.Missed, extra = r.Found+trade.Found, r.Missed+trade.Missed, extra+trade.Extra
					r.FalsePerMinute += trade.ExtraPerMinute / float64(len(watchers))
					delays = append(delays, trade.Delay)
				}
			}
		}
		slices.Sort(delays)
		r.F1, r.DelayS = 2*float64(r.Found)/float64(max(2*r.Found+r.Missed+extra, 1)), delays[len(delays)/2].Seconds()
		t = append(t, r)
	}
	return t
}

func (t table) usual() row {
	return t[max(slices.IndexFunc(t, func(r row) bool { return r.Level == 1 }), 0)]
}

func (t table) summary() string {
	r := t.usual()
	return fmt.Sprintf("At --level 1, the firings agree with %d events at an F1 of %.3f, and come a median of %s from their peaks.",
		r.Found+r.Missed, r.F1, r.delay())
}

func (r row) delay() string {
	if r.Found == 0 {
		return "-"
	}
	if ms := 1000 * r.DelayS; ms > -100 && ms < 100 {
		return fmt.Sprintf("%+.3g ms", ms)
	}
	return fmt.Sprintf("%+.0f ms", 1000*r.DelayS)
}

func (t table) write(out io.Writer) error {
	var text strings.Builder
	w := tabwriter.NewWriter(&text, 0, 0, 2, ' ', 0)
	fmt.Fprintln(w, "Level\tF1\tFound\tMissed\tFalse a minute\tFrom the peak")
	for _, r := range t {
		fmt.Fprintf(w, "%g\t%.3f\t%d\t%d\t%.2f\t%s\n", r.Level, r.F1, r.Found, r.Missed, r.FalsePerMinute, r.delay())
	}
	_ = w.Flush() // into memory
	_, err := fmt.Fprintf(out, "%s\n\n%s", t.summary(), &text)
	return err
}

func (t table) log(log *zerolog.Logger) {
	log.Info().Str(usage.CodeKey, "calibrated").Interface("table", t).Msg(t.summary())
}
