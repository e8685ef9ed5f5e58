// Package neuralynx reads Neuralynx's continuously sampled channels: one NCS file, or a folder of them.
package neuralynx

import (
	"cmp"
	"path/filepath"
	"slices"
	"time"

	"github.com/acscflow/acscflow/internal/input/recording"
	"github.com/acscflow/acscflow/internal/input/recording/frames"
	"github.com/acscflow/acscflow/internal/usage"
)

// Extension is that of a channel's file.
const Extension = ".ncs"

// Open fills r from the file or folder at path.
func Open(r *recording.Reader, path string, _ recording.Options) error {
	files, err := openFiles(r, path)
	if err != nil {
		return err
	}
	if len(files) == 0 {
		return recording.ErrNoSamples
	}
	earliest := slices.MinFunc(files, func(a, b *file) int { return cmp.Compare(a.first, b.first) })
	r.Meta.Format, r.Meta.Start = "Neuralynx NCS", earliest.opened
	// Some systems count from 1970, and others from when they were switched on.
	if stamped := time.UnixMicro(int64(earliest.first)).UTC(); stamped.Year() > 2000 && stamped.Year() < 2200 {
		r.Meta.Start = stamped
	}
	for i, parts := range byChannel(files) {
		if err := addChannel(r, i, parts, earliest.first); err != nil {
			return err
		}
	}
	r.Meta.Warnings = slices.Compact(r.Meta.Warnings)
	return nil
}

// openFiles returns the files that hold samples.
func openFiles(r *recording.Reader, path string) (files []*file, err error) {
	paths, err := recording.ChannelFiles(path, Extension)
	if err != nil {
		return nil, err
	}
	var empty, cut []string
	for _, path := range paths {
		source, err := r.Open(path)
		if err != nil {
			return nil, err
		}
		f, err := openFile(source, path)
		if err != nil {
			return nil, r.InPart(path, err)
		}
		if (f.size-headerBytes)%recordBytes != 0 {
			cut = append(cut, filepath.Base(path))
		}
		if f.first < 0 {
			empty = append(empty, filepath.Base(path))
			continue
		}
		files = append(files, f)
		if own, first := f.values["sessionuuid"], files[0].values["sessionuuid"]; own != "" && first != "" && own != first {
			both := []string{filepath.Base(files[0].path), filepath.Base(path)}
			return nil, usage.Errorf("holds files of different sessions, such as %s: pass one file, or give each session a folder", recording.List(both, 2))
		}
	}
	if len(cut) > 0 {
		r.Meta.Warnf("the last record is cut short, and left out, in %s", recording.List(cut, 3))
	}
	if len(empty) > 0 {
		r.Meta.Warnf("files without samples are skipped: %s", recording.List(empty, 3))
	}
	return files, nil
}

// byChannel joins files that continue one another, as CSC1_0001.ncs does CSC1.ncs.
func byChannel(files []*file) (channels [][]*file) {
	latest := map[string]int{}
	for _, f := range files {
		if c, ok := latest[f.name()]; ok {
			if before := channels[c][len(channels[c])-1]; before.last < f.first && before.stated == f.stated {
				channels[c] = append(channels[c], f)
				continue
			}
		}
		latest[f.name()] = len(channels)
		channels = append(channels, []*file{f})
	}
	return channels
}

func addChannel(r *recording.Reader, index int, parts []*file, origin float64) error {
	first := parts[0]
	rate, jitter, err := first.pace()
	if err != nil {
		return r.InPart(first.path, err)
	}
	if rate != first.stated {
		r.Meta.Warnf("the header says %g Hz, but the time stamps show %.9g Hz: going by the stamps", first.stated, rate)
	}
	channel := recording.Channel{Name: first.name(), Index: index, Aux: recording.IsTrigger(first.name())}
	line, track := frames.Pacer{Jitter: jitter}, &recording.Chain{}
	for _, f := range parts {
		scale, unit := f.scale()
		records := frames.InterleavedRecords(f.source, frames.Int16, []frames.Scale{scale})
		err := f.each(0, func(rec record) (bool, error) {
			return true, cmp.Or(line.Add((rec.stamp-origin)*rate/1e6, rec.valid), records.Append(rec.offset, rec.valid))
		})
		if err != nil {
			return r.InPart(f.path, err)
		}
		channel.Unit = unit
		track.Append(records, records.Samples())
	}
	line.Doubts(&r.Meta, rate)
	if group := r.AddChannel(channel, rate, line.Spans, track); rate != first.stated {
		group.Nominal = first.stated
	}
	return nil
}
