package neuralynx

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strings"

	"github.com/acscflow/acscflow/internal/input/recording"
	"github.com/acscflow/acscflow/internal/input/recording/frames"
)

const (
	recordHead    = 20
	recordSamples = 512
	recordBytes   = recordHead + 2*recordSamples
)

// file is one channel, or a part of one.
type file struct {
	header
	path        string
	source      recording.File
	size        int64
	first, last float64 // the stamps of its records with samples, in µs
	stated      float64 // Hz
}

type record struct {
	offset, valid int64
	stamp, rate   float64
}

func openFile(source recording.File, path string) (*file, error) {
	b := make([]byte, headerBytes)
	if err := source.Fill(b, 0); err != nil {
		return nil, err
	}
	h, err := parseHeader(b)
	if err != nil {
		return nil, err
	}
	f := &file{header: h, path: path, source: source, first: -1}
	if f.size, err = source.Size(); err != nil {
		return nil, err
	}
	err = f.each(0, func(r record) (bool, error) {
		f.first, f.last, f.stated = r.stamp, r.stamp, cmp.Or(h.number("samplingfrequency"), r.rate)
		return false, recording.CheckRate(f.stated)
	})
	if err != nil {
		return nil, err
	}
	return f, f.each(max(f.records()-1, 0), func(r record) (bool, error) {
		f.last = r.stamp
		return false, nil
	})
}

func (f *file) records() int64 { return (f.size - headerBytes) / recordBytes }

func (f *file) name() string {
	return cmp.Or(f.values["acqentname"], recording.Stem(filepath.Base(f.path)))
}

// each visits the records that hold samples, from one on, until visit returns false.
func (f *file) each(from int64, visit func(record) (bool, error)) error {
	w, le := frames.Window{File: f.source, Size: f.size}, binary.LittleEndian
	for i := from; i < f.records(); i++ {
		offset := headerBytes + i*recordBytes
		b, err := w.At(offset, recordHead)
		if err != nil {
			return err
		}
		r := record{offset + recordHead, int64(le.Uint32(b[16:])), float64(le.Uint64(b)), float64(le.Uint32(b[12:]))}
		if r.valid > recordSamples {
			return fmt.Errorf("is damaged: record %d claims %d samples, and has room for %d; copy it again", i, r.valid, recordSamples)
		}
		if r.valid == 0 {
			continue
		}
		if more, err := visit(r); !more || err != nil {
			return err
		}
	}
	return nil
}

// pace returns the true rate, and the stamps' jitter in samples. Older systems state a rate that their
// clock only comes near: 32,000 Hz for a sample every 31 µs, or 32,556 Hz for one every 30.72.
func (f *file) pace() (rate, jitter float64, err error) {
	const enough, fewest, crystal, nearby = 256, 8, 5e-5, 0.05
	var steps []float64
	var previous record
	err = f.each(0, func(r record) (bool, error) {
		if previous.valid == recordSamples {
			steps = append(steps, r.stamp-previous.stamp)
		}
		previous = r
		return len(steps) < enough, nil
	})
	nominal := 1e6 * recordSamples / f.stated
	steps = slices.DeleteFunc(steps, func(step float64) bool { return math.Abs(step/nominal-1) > nearby })
	if len(steps) == 0 {
		return f.stated, 0, err
	}
	slices.Sort(steps)
	median, spread := steps[(len(steps)-1)/2], 0.0
	if len(steps) >= fewest {
		spread = steps[len(steps)*3/4] - steps[len(steps)/4]
	}
	slack := 2*spread + 1 // stamps are whole microseconds
	var sum, count float64
	for _, step := range steps {
		if math.Abs(step-median) <= slack {
			sum, count = sum+step, count+1
		}
	}
	rate = f.stated
	if count > 1 && math.Abs(sum/count-nominal) > crystal*nominal+slack/count {
		rate = 1e6 * recordSamples * count / sum
	}
	return rate, slack * rate / 1e6, err
}

// scale gives microvolts as they were at the electrode, or counts if the header has no calibration.
func (f *file) scale() (frames.Scale, string) {
	scale, unit := frames.Scale{Gain: 1e6 * f.number("adbitvolts")}, "uV"
	if !scale.Usable() {
		scale, unit = frames.Unscaled, ""
	}
	if strings.EqualFold(f.values["inputinverted"], "true") {
		scale.Gain = -scale.Gain
	}
	return scale, unit
}
