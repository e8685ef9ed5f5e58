package text

import (
	"encoding/binary"
	"math"
	"regexp"
	"slices"
	"strings"

	"github.com/acscflow/acscflow/internal/input/recording"
	"github.com/acscflow/acscflow/internal/input/recording/frames"
)

// An Axon text file names the signal of each column after the time, and lists when each sweep began.
var (
	atfSignature = regexp.MustCompile(`(?m)^\W*ATF\b`)
	atfSignals   = regexp.MustCompile(`(?im)^"?Signals ?=[ "]*[\t,;](.*[^\s,;])`)
	atfStarts    = regexp.MustCompile(`(?i)SweepStartTimesMS ?=([-\d.,;e+ \t]*)`)
	atfTrace     = regexp.MustCompile(`(?i)^(trace|sweep) ?#? ?\d`)
)

// asSweeps turns the columns of an Axon text file, which r holds as channels, into the sweeps of their signals.
func (h *head) asSweeps(r *recording.Reader, hd *header) error {
	if !atfSignature.MatchString(hd.preamble) || len(r.Tracks) != 1 || len(r.Meta.Groups[0].Spans) != 1 {
		return nil
	}
	table, group, signals := r.Tracks[0].(*lane), r.Meta.Groups[0], h.cellsOf(hd, atfSignals)
	var sweeps []recording.Sweep
	var numbers []int // of each sweep, within its signal
	counts := map[recording.Channel]int{}
	for i, c := range group.Channels {
		if c.Incidental {
			break
		}
		signal := recording.Channel{Name: c.Name, Unit: c.Unit}
		if m := unitInName.FindStringSubmatch(c.Name); m != nil {
			signal.Unit = recording.Unit(m[2])
		}
		if at := table.channels[i] - 1; at >= 0 && at < len(signals) {
			signal.Name = signals[at]
		} else if atfTrace.MatchString(c.Name) {
			signal.Name = "Trace"
		}
		signal.Aux = recording.IsTrigger(signal.Name)
		sweeps, numbers = append(sweeps, recording.Sweep{Channel: signal, Rate: group.Rate}), append(numbers, counts[signal])
		counts[signal]++
	}
	if len(counts) == len(sweeps) || strings.Contains(hd.preamble, "Gap Free") {
		return nil
	}
	starts := sweepStarts(hd.preamble, slices.Max(numbers)+1)
	for i, number := range numbers {
		sweeps[i].Start = starts[number]
	}
	if err := transpose(r, table, group.Samples(), sweeps); err != nil {
		return err
	}
	r.Meta.Format, r.Meta.Groups, r.Tracks, r.Extend = "ATF", nil, nil, nil
	_, err := r.AddSweeps(sweeps)
	return err
}

// sweepStarts returns so many times in seconds. They are all 0 if the header does not list as many.
func sweepStarts(preamble string, count int) []float64 {
	starts := make([]float64, count)
	m := atfStarts.FindStringSubmatch(preamble)
	if m == nil {
		return starts
	}
	fields := strings.FieldsFunc(m[1], func(r rune) bool { return strings.ContainsRune(",; \t", r) })
	for i := range starts {
		if len(fields) == 2*count && !strings.Contains(m[1], ".") { // commas also mark the decimals
			starts[i] = value(fields[2*i]+"."+fields[2*i+1]) / 1000
		} else if len(fields) == count {
			starts[i] = value(fields[i]) / 1000
		}
	}
	return starts
}

// transpose gives each sweep its column, in a temporary file: reading it from the text would parse all the others too.
func transpose(r *recording.Reader, table *lane, rows int64, sweeps []recording.Sweep) error {
	if err := recording.CheckUnpacked(8 * rows * int64(len(sweeps))); err != nil {
		return err
	}
	out, err := recording.NewScratch()
	if err != nil {
		return err
	}
	r.Own(out)
	step, columns, block := int64(1<<20/len(sweeps)), make([]int, len(sweeps)), make([][]float64, len(sweeps))
	for c := range sweeps {
		columns[c], block[c] = c, make([]float64, min(step, rows))
		sweeps[c].Open = func() recording.Track {
			return frames.Interleaved(out, frames.DType{Kind: 'f', Size: 8}, 8*rows*int64(c), 1)
		}
	}
	var packed []byte
	for first := int64(0); first < rows; first += step {
		for c := range block {
			block[c] = block[c][:min(step, rows-first)]
		}
		if err := table.Read(columns, first, block); err != nil {
			return err
		}
		for c, values := range block {
			packed = packed[:0]
			end := 0
			for i, v := range values {
				if packed = binary.LittleEndian.AppendUint64(packed, math.Float64bits(v)); !math.IsNaN(v) {
					end = i + 1
				}
			}
			if end > 0 { // empty cells pad a shorter sweep
				sweeps[c].Spans = recording.Unbroken(first + int64(end))
			}
			if err := out.Put(packed, 8*(rows*int64(c)+first)); err != nil {
				return err
			}
		}
	}
	return nil
}
