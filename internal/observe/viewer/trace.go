package viewer

import (
	"encoding/base64"
	"encoding/binary"
	"math"
	"slices"
)

// packed is written to JSON as base64 of its little-endian bytes, which is quicker at both ends than digits, and keeps NaN.
type packed[T float32 | float64 | uint16] []T

func (p packed[T]) MarshalText() ([]byte, error) {
	data, err := binary.Append(nil, binary.LittleEndian, []T(p))
	return base64.StdEncoding.AppendEncode(nil, data), err
}

// trace is evenly spaced samples in Low. With High, each pair is instead the range of a Step that begins there. NaN is missing.
type trace struct {
	Start, Step float64 // seconds
	Low         packed[float32]
	High        packed[float32] `json:",omitempty"`
}

// samplesPerColumn is the most that are drawn as a line.
const samplesPerColumn = 4

// newTrace keeps the samples if a picture of some columns can show them, and else their range in each column.
func newTrace(start, step float64, samples []float64, columns int) *trace {
	if samples == nil {
		return nil
	}
	if len(samples) <= samplesPerColumn*columns {
		t := &trace{Start: start, Step: step, Low: make([]float32, len(samples))}
		for i, v := range samples {
			t.Low[i] = float32(v)
		}
		return t
	}
	t := newRanges(start, start+step*float64(len(samples)), columns)
	for column := range columns {
		low, high := math.Inf(1), math.Inf(-1)
		for _, v := range samples[column*len(samples)/columns : (column+1)*len(samples)/columns] {
			if v < low { // never true of NaN, which the built-in min would keep
				low = v
			}
			if v > high {
				high = v
			}
		}
		if low <= high {
			t.Low[column], t.High[column] = float32(low), float32(high)
		}
	}
	return t
}

// newRanges returns columns that are all missing.
func newRanges(from, to float64, columns int) *trace {
	none := slices.Repeat([]float32{float32(math.NaN())}, columns)
	return &trace{Start: from, Step: (to - from) / float64(columns), Low: none, High: slices.Clone(none)}
}

// widen takes a range into every column that shares time with [from, to).
func (t *trace) widen(from, to float64, low, high float32) {
	first, stop := max((from-t.Start)/t.Step, 0), min(math.Ceil((to-t.Start)/t.Step), float64(len(t.Low)))
	for column := int(min(first, float64(len(t.Low)))); float64(column) < stop; column++ {
		t.take(column, low, high)
	}
}

func (t *trace) take(column int, low, high float32) {
	if math.IsNaN(float64(low)) {
		return
	}
	if !(t.Low[column] <= low) { // also true of a column that is missing
		t.Low[column] = low
	}
	if !(t.High[column] >= high) {
		t.High[column] = high
	}
}

// lowest returns the low end of each column's range, as a sample in its middle.
func (t *trace) lowest() *trace { return &trace{Start: t.Start + t.Step/2, Step: t.Step, Low: t.Low} }
