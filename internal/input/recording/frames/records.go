package frames

import (
	"fmt"
	"sort"

	"github.com/acscflow/acscflow/internal/input/recording"
)

// Records is a track whose samples lie in records, with other bytes between them.
// Its memory grows only where the records change in length or spacing.
type Records struct {
	File         recording.Bytes
	DType        DType
	SampleStride int64   // bytes from a sample to the next of its channel, within a record
	Starts       []int64 // per channel, the bytes from a record's samples to the channel's first
	Scales       []Scale // per channel

	runs    []extent
	samples int64
	buffer  Buffer
}

// extent is records of one length, evenly spaced.
type extent struct{ stored, offset, length, spacing, count int64 }

// InterleavedRecords returns records that hold one frame after another, of a channel for each scale.
func InterleavedRecords(f recording.Bytes, t DType, scales []Scale) *Records {
	r := &Records{File: f, DType: t, SampleStride: int64(t.Size * len(scales)), Scales: scales}
	for c := range scales {
		r.Starts = append(r.Starts, int64(c*t.Size))
	}
	return r
}

// Samples returns how many samples each channel has.
func (r *Records) Samples() int64 { return r.samples }

// Append adds a record of so many samples a channel, which start at an offset in the file.
func (r *Records) Append(offset, length int64) error {
	if length <= 0 {
		return nil
	}
	if len(r.runs) > 0 {
		last := &r.runs[len(r.runs)-1]
		if last.length == length && last.count == 1 && offset > last.offset {
			last.spacing = offset - last.offset
		}
		if last.length == length && offset == last.offset+last.count*last.spacing {
			last.count++
			r.samples += length
			return nil
		}
	}
	if len(r.runs) == recording.MaxSpans {
		return fmt.Errorf("changes the length of its records more than %d times, which is the limit: split it", recording.MaxSpans)
	}
	r.AppendEven(offset, length, length*r.SampleStride, 1)
	return nil
}

// AppendEven adds count records of one length, so many bytes apart.
func (r *Records) AppendEven(offset, length, spacing, count int64) {
	r.runs = append(r.runs, extent{r.samples, offset, length, spacing, count})
	r.samples += length * count
}

// Read implements recording.Track.
func (r *Records) Read(channels []int, stored int64, dst [][]float64) error {
	low, high := r.Starts[channels[0]], r.Starts[channels[0]]
	for _, c := range channels {
		low, high = min(low, r.Starts[c]), max(high, r.Starts[c])
	}
	for done, total := int64(0), int64(len(dst[0])); done < total; {
		u := r.runs[sort.Search(len(r.runs), func(i int) bool { return r.runs[i].stored > stored+done })-1]
		first, stride := stored+done-u.stored, r.SampleStride
		if u.length == 1 { // as good as one record with a wider stride
			u.length, u.count, stride = u.count, 1, u.spacing
		}
		at := func(sample int64) int64 { return u.offset + sample/u.length*u.spacing + sample%u.length*stride }
		n := min(total-done, u.length*u.count-first)
		if u.count > 1 && u.spacing <= BlockBytes {
			n = min(n, BlockBytes/u.spacing*u.length)
		} else {
			n = min(n, u.length-first%u.length, max(1, BlockBytes/stride))
		}
		block, err := r.buffer.Read(r.File, at(first)+low, int(at(first+n-1)-at(first)+high-low)+r.DType.Size)
		if err != nil {
			return err
		}
		for sample := first; sample < first+n; {
			part := min(first+n-sample, u.length-sample%u.length)
			record := block[at(sample)-at(first):]
			for i, c := range channels {
				r.DType.Decode(dst[i][done:done+part], record[r.Starts[c]-low:], int(stride), r.Scales[c])
			}
			sample, done = sample+part, done+part
		}
	}
	return nil
}
