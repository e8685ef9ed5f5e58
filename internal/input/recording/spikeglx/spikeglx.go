// Package spikeglx reads SpikeGLX's .bin files by their .meta files: probe, NI and OneBox streams.
package spikeglx

import (
	"errors"
	"fmt"
	"path/filepath"
	"strings"
	"time"

	"github.com/acscflow/acscflow/internal/input/recording"
	"github.com/acscflow/acscflow/internal/input/recording/frames"
)

// Open fills r from the .meta file at path.
func Open(r *recording.Reader, path string, opts recording.Options) error {
	m, err := readMeta(path)
	if err != nil {
		return err
	}
	count := m.number("nSavedChans")
	if count < 1 {
		return errors.New("gives no nSavedChans: pass a .meta file that SpikeGLX wrote")
	}
	if err := recording.CheckChannelCount(int(min(count, 1e9))); err != nil {
		return err
	}
	d := m.device()
	group := recording.Group{Rate: m.number(d.prefix + "SampRate")}
	if group.Rate == 0 {
		return fmt.Errorf("gives no %sSampRate: add it to the .meta file", d.prefix)
	}
	var scales []frames.Scale
	if group.Channels, scales, err = m.channels(&r.Meta, d, int(count)); err != nil {
		return err
	}
	f, err := openData(r, path)
	if err != nil {
		return err
	}
	r.Meta.Format = "SpikeGLX"
	r.Meta.Start, _ = time.Parse("2006-01-02T15:04:05", m["fileCreateTime"]) // a bad date is an unknown one
	matrix := frames.Interleaved(f, frames.Int16, 0, int(count))
	matrix.Scales = scales
	claimed := int64(-1) // the size is written only when the recording ends
	if size := m.number("fileSizeBytes"); size > 0 {
		claimed = int64(min(size, 1<<62)) / matrix.SampleStride
	}
	return matrix.AddUnbroken(r, group, claimed, opts.Growing)
}

// openData ignores the meta's fileName, which is a path on the machine that recorded.
func openData(r *recording.Reader, meta string) (recording.File, error) {
	if strings.EqualFold(filepath.Ext(r.Path), ".bin") {
		return r.Open(r.Path)
	}
	data, err := recording.Beside(meta, ".bin")
	if err != nil {
		if _, packed := recording.Find(recording.Stem(meta) + ".cbin"); packed {
			err = errors.New("has its samples compressed in a .cbin file: unpack it with mtsdecomp")
		}
		return recording.File{}, err
	}
	return r.Open(data)
}

func (m meta) channels(info *recording.Info, d device, count int) ([]recording.Channel, []frames.Scale, error) {
	saved, err := m.savedKinds(d, count)
	if err != nil {
		return nil, nil, err
	}
	acquired, names, gains := m.acquired(count), m.names(), m.gains(d)
	channels, scales := recording.Unnamed(count), make([]frames.Scale, count)
	unknown := false
	for i, kind := range saved {
		c := &channels[i]
		if c.Name = names[acquired[i]]; c.Name == "" {
			c.Name = fmt.Sprintf("%s%d", kind, acquired[i])
		}
		scales[i] = frames.Unscaled
		if kind == "SY" || kind == "XD" {
			c.Aux, c.Extra = true, true
		} else if gain := gains(kind, acquired[i]); gain > 0 && gain < 1e30 {
			c.Unit, scales[i].Gain = d.unit, gain
		} else {
			unknown = true
		}
	}
	if unknown {
		info.Warnf("the .meta file gives no gain, and its probe type (%s) is unknown: values are the stored counts", recording.Quote(m["imDatPrb_type"]))
	}
	return channels, scales, nil
}
