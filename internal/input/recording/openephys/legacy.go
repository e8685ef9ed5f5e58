package openephys

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/acscflow/acscflow/internal/input/recording"
	"github.com/acscflow/acscflow/internal/input/recording/frames"
)

// LegacyExtension is that of a channel's file in the GUI's first format.
const LegacyExtension = ".continuous"

// A record is a sample number, a count, a recording's number, big-endian samples and a marker.
const (
	legacyHeader  = 1024
	legacyHead    = 12
	legacySamples = 1024
	legacyMarker  = "\x00\x01\x02\x03\x04\x05\x06\x07\x08\xff"
	legacyRecord  = legacyHead + 2*legacySamples + 10
)

var (
	legacyField = regexp.MustCompile(`header\.(\w+)\s*=\s*'?([^;']*)'?;`)
	// A later experiment adds its number to the name: 100_CH1_2, or 100_1_2.
	laterExperiment = regexp.MustCompile(`^\d+_(?:\d+|.*(?:CH|AUX|ADC|AP|LFP)\d+)_(\d+)$`)
)

// legacyFile is one channel of one experiment.
type legacyFile struct {
	path   string
	source recording.File
	size   int64
	fields map[string]string
	rate   float64
	first  float64 // its first sample's number
}

// OpenLegacy fills r from a .continuous file, or from a folder of them.
func OpenLegacy(r *recording.Reader, path string, opts recording.Options) error {
	paths, err := recording.ChannelFiles(path, LegacyExtension)
	if err != nil {
		return err
	}
	if paths, err = chooseExperiment(&r.Meta, paths, opts.Series); err != nil {
		return err
	}
	var files []*legacyFile
	var empty []string
	origin := math.Inf(1) // seconds
	for _, path := range paths {
		source, err := r.Open(path)
		if err != nil {
			return err
		}
		f := &legacyFile{path: path, source: source}
		switch err := f.readHeader(); {
		case errors.Is(err, recording.ErrNoSamples):
			empty = append(empty, filepath.Base(path))
		case err != nil:
			return r.InPart(path, err)
		default:
			files, origin = append(files, f), min(origin, f.first/f.rate)
		}
	}
	if len(files) == 0 {
		return recording.ErrNoSamples
	}
	if len(empty) > 0 {
		r.Meta.Warnf("files without samples are skipped: %s", recording.List(empty, 3))
	}
	// Electrodes come first, as on the board.
	slices.SortStableFunc(files, func(a, b *legacyFile) int { return a.rank() - b.rank() })
	r.Meta.Format, r.Meta.Start = "Open Ephys legacy", files[0].created()
	var cut []string
	for i, f := range files {
		whole, err := f.add(r, i, origin)
		if err != nil {
			return r.InPart(f.path, err)
		}
		if !whole {
			cut = append(cut, filepath.Base(f.path))
		}
	}
	r.Meta.Warnings = slices.Compact(r.Meta.Warnings)
	if len(cut) > 0 {
		r.Meta.Warnf("the last record is cut short, and left out, in %s", recording.List(cut, 3))
	}
	return nil
}

func chooseExperiment(info *recording.Info, paths []string, asked string) ([]string, error) {
	byName := map[string][]string{}
	var offered []recording.Series
	for _, path := range paths {
		name := "experiment1"
		if m := laterExperiment.FindStringSubmatch(recording.Stem(filepath.Base(path))); m != nil {
			name = "experiment" + m[1]
		}
		if byName[name] == nil {
			offered = append(offered, recording.Series{Name: name})
		}
		byName[name] = append(byName[name], path)
	}
	if len(offered) == 1 && asked == "" {
		return paths, nil
	}
	for i, s := range offered {
		offered[i].Holds = fmt.Sprintf("%d files", len(byName[s.Name]))
	}
	chosen, err := info.Choose(offered, asked)
	return byName[offered[chosen].Name], err
}

func (f *legacyFile) readHeader() (err error) {
	b := make([]byte, legacyHeader)
	if err := f.source.Fill(b, 0); err != nil {
		return err
	}
	f.fields = map[string]string{}
	for _, m := range legacyField.FindAllStringSubmatch(recording.Text(b), -1) {
		f.fields[m[1]] = m[2]
	}
	if version, _ := recording.Number(f.fields["version"]); !(version >= 0.2) {
		return fmt.Errorf("has no Open Ephys header of version 0.2 or later: %s", recording.ToPython)
	}
	f.rate, _ = recording.Number(f.fields["sampleRate"])
	if err := recording.CheckRate(f.rate); err != nil {
		return err
	}
	if f.size, err = f.source.Size(); err != nil {
		return err
	}
	if f.size < legacyHeader+legacyRecord {
		return recording.ErrNoSamples
	}
	err = f.source.Fill(b[:8], legacyHeader)
	f.first = float64(int64(binary.LittleEndian.Uint64(b)))
	return err
}

func (f *legacyFile) name() string {
	return cmp.Or(f.fields["channel"], recording.Stem(filepath.Base(f.path)))
}

func (f *legacyFile) rank() int {
	name := strings.ToUpper(f.name())
	return 1 + slices.IndexFunc([]string{"AUX", "ADC"}, func(kind string) bool { return strings.Contains(name, kind) })
}

// created is unknown where an old version wrote 1:23:04 and 12:03:04 alike, as 1234.
func (f *legacyFile) created() time.Time {
	t, err := time.Parse("2-Jan-2006 15:4:5", f.fields["date_created"])
	if err != nil {
		t, _ = time.Parse("2-Jan-2006 150405", f.fields["date_created"])
	}
	return t
}

// add reports whether the file ends with a whole record.
func (f *legacyFile) add(r *recording.Reader, index int, origin float64) (bool, error) {
	channel := describe(f.name(), []string{"uV", "V", "V"}[f.rank()])
	channel.Index = index
	gain, _ := recording.Number(f.fields["bitVolts"])
	scale := frames.Scale{Gain: gain}
	if !scale.Usable() {
		scale, channel.Unit = frames.Unscaled, ""
	}
	records := frames.InterleavedRecords(f.source, frames.DType{Kind: 'i', Size: 2, BigEndian: true}, []frames.Scale{scale})
	w, le := frames.Window{File: f.source, Size: f.size}, binary.LittleEndian
	var line frames.Pacer
	var take uint16
	offset := int64(legacyHeader)
	for ; offset+legacyRecord <= f.size; offset += legacyRecord {
		b, err := w.At(offset, legacyRecord)
		if err != nil {
			return false, err
		}
		if !bytes.HasSuffix(b, []byte(legacyMarker)) {
			r.Meta.Warnf("%s is damaged at byte %d, where a record lacks its marker: the rest is left out", recording.Quote(filepath.Base(f.path)), offset)
			offset = f.size
			break
		}
		if le.Uint16(b[10:]) != take {
			take = le.Uint16(b[10:])
			line.Break()
		}
		stamp := float64(int64(le.Uint64(b))) - origin*f.rate
		if err := cmp.Or(line.Add(stamp, legacySamples), records.Append(offset+legacyHead, legacySamples)); err != nil {
			return false, err
		}
	}
	line.Doubts(&r.Meta, f.rate)
	r.AddChannel(channel, f.rate, line.Spans, records)
	return offset == f.size, nil
}
