package matlab

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/acscflow/acscflow/internal/input/recording"
	"github.com/acscflow/acscflow/internal/input/recording/arrays"
	"github.com/acscflow/acscflow/internal/input/recording/frames"
)

const (
	secondsPerDay = 86400
	unixDatenum   = 719529 // 1970-01-01, in MATLAB's count of days
)

// openLabChart reads LabChart's export: one vector of all samples, and tables of channels × blocks that say which are whose.
func (s *structure) openLabChart() error {
	info, data := &s.reader.Meta, s.field("data")
	info.Format = "LabChart, " + info.Format
	if !s.has("dataend", "samplerate") {
		return errors.New("is a LabChart export without dataend or samplerate: it is cut short, or was saved in part; export it again")
	}
	if !data.IsVector() {
		return s.in("data", cmp.Or(data.Err, errors.New("is not one vector, as LabChart's is: export it again")))
	}
	store, err := data.Store()
	if err != nil {
		return s.in("data", err)
	}
	firsts, lasts, rates := s.Rows(s.field("datastart")), s.Rows(s.field("dataend")), s.Rows(s.field("samplerate"))
	gains, offsets, unitNumbers := s.Rows(s.field("scaleunits")), s.Rows(s.field("scaleoffset")), s.Rows(s.field("unittextmap"))
	titles, units, days := s.Strings(s.field("titles")), s.Strings(s.field("unittext")), s.Floats(s.field("blocktimes"))
	blockStart := func(block int) float64 { return (nth(days, block, 0) - nth(days, 0, 0)) * secondsPerDay }
	var sweeps []recording.Sweep
	for c, blocks := range firsts {
		for b, first := range blocks {
			cell := func(table [][]float64, otherwise float64) float64 { return nth(nth(table, c, nil), b, otherwise) }
			if first < 1 { // the channel was off
				continue
			}
			if len(sweeps) == recording.MaxSpans {
				return fmt.Errorf("has more than %d blocks in all channels, which is the limit: export a part of it", recording.MaxSpans)
			}
			last := cell(lasts, 0)
			if !(first <= last && last <= float64(data.Elements())) {
				return s.in("data", fmt.Errorf("holds %d samples, but LabChart's tables place a block from %g to %g: export it again", data.Elements(), first, last))
			}
			scale := frames.Scale{Gain: cell(gains, 1), Offset: cell(gains, 1) * cell(offsets, 0)} // of an export in 16 bits
			name, unit := nth(titles, c, ""), nth(units, int(cell(unitNumbers, 0))-1, "")
			if !scale.Usable() {
				scale, unit = frames.Unscaled, ""
			}
			sweeps = append(sweeps, recording.Sweep{
				Channel: recording.Channel{Name: name, Unit: recording.Unit(unit), Index: c, Aux: recording.IsTrigger(name)},
				Rate:    cell(rates, 0), Start: blockStart(b), Spans: recording.Unbroken(int64(last) - int64(first) + 1),
				Open: func() recording.Track {
					all := store.Track(data.VectorLayout(), []frames.Scale{scale})
					return arrays.TrackFunc(func(channels []int, stored int64, dst [][]float64) error {
						return all.Read(channels, stored+int64(first)-1, dst)
					})
				},
			})
		}
	}
	origin, err := s.reader.AddSweeps(sweeps)
	if since := (nth(days, 0, 0)-unixDatenum)*secondsPerDay + origin; since > 0 && since < 9e9 {
		info.Start = time.UnixMilli(int64(math.Round(1000 * since))).UTC()
	}
	texts, ticks := s.Strings(s.field("comtext")), s.Floats(s.field("tickrate"))
	for _, comment := range s.Rows(s.field("com")) { // channel, block, tick, type, text
		block := int(nth(comment, 1, 0)) - 1
		onset := blockStart(block) - origin + nth(comment, 2, 0)/nth(ticks, block, 0)
		info.Annotate(recording.Annotation{Onset: onset, Label: nth(texts, int(nth(comment, 4, 0))-1, "")})
	}
	return cmp.Or(s.Err, err)
}

func nth[T any](list []T, i int, otherwise T) T {
	if i < 0 || i >= len(list) {
		return otherwise
	}
	return list[i]
}
