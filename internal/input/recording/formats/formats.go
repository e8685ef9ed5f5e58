// Package formats opens a recording in whichever format it has.
package formats

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"

	"github.com/acscflow/acscflow/internal/input/recording"
	"github.com/acscflow/acscflow/internal/input/recording/raw"
	"github.com/acscflow/acscflow/internal/input/recording/served"
	"github.com/acscflow/acscflow/internal/usage"
)

// Open opens a recording by the path of its header, its data file or its folder.
// The source is also a recording.Grower; with opts.Growing, a file that cannot grow is refused.
// Errors are one line that starts with the path.
func Open(path string, opts recording.Options) (recording.Source, error) {
	if err := opts.Check(); err != nil {
		return nil, err
	}
	r := &recording.Reader{Path: path}
	if err := open(r, opts); err != nil {
		_ = r.Close() // the first error is the one to report
		return nil, fmt.Errorf("%s %w", path, err)
	}
	return r, nil
}

func open(r *recording.Reader, opts recording.Options) error {
	read, path, err := detect(r.Path, opts)
	if err != nil {
		return err
	}
	r.Meta.Name = nameOf(path)
	if err := read(r, path, opts); err != nil {
		return err
	}
	if err := check(r, opts); err != nil {
		return err
	}
	applyOptions(&r.Meta, opts)
	if (opts.DType != "" || opts.NChannels != 0) && r.Meta.Format != raw.Format {
		r.Meta.Warnf("--dtype and --n-channels are ignored, because the file is %s", r.Meta.Format)
	}
	recording.NameChannels(&r.Meta)
	r.ApplyAnnotations(opts)
	if bad := r.Meta.Bad; len(bad) > 0 && !served.Names(path) { // whoever passes a Raw knows its annotations
		r.Meta.Warnf("what is annotated as bad is left out (%d in all), first %s at %.6g s", len(bad), recording.Quote(bad[0].Label), bad[0].Onset)
	}
	if r.Meta.Name == "" {
		r.Meta.Name = filepath.Base(path)
	}
	return nil
}

// nameOf names a recording by its file, without the extension, or by its folder.
func nameOf(path string) string {
	if stat, err := os.Stat(path); err == nil && stat.IsDir() {
		folder, _ := filepath.Abs(path) // only for its name
		return filepath.Base(folder)
	}
	return recording.Stem(filepath.Base(path))
}

func check(r *recording.Reader, opts recording.Options) error {
	var channels int
	var samples int64
	for _, g := range r.Meta.Groups {
		if err := recording.CheckRate(g.Rate); err != nil {
			return err
		}
		channels += len(g.Channels)
		samples += g.Samples()
	}
	if err := recording.CheckChannelCount(channels); err != nil {
		return err
	}
	switch {
	case opts.Growing && r.Extend == nil:
		return usage.Errorf("is %s in a layout that cannot be read while it grows: drop --follow, and read it when it is complete", r.Meta.Format)
	case !opts.Growing && samples == 0:
		return recording.ErrNoSamples
	case opts.Epochs && !r.Shaped:
		return usage.Errorf("is %s, and --epochs is for plain arrays: drop --epochs", r.Meta.Format)
	case opts.Series != "" && r.Meta.Series == nil:
		return usage.Errorf("is %s, which has no series to choose among: drop --series, or use --channels", r.Meta.Format)
	}
	return nil
}

// applyOptions fills in units, and warns of options that the file overrules.
func applyOptions(info *recording.Info, opts recording.Options) {
	unit, overruled := recording.Unit(opts.Unit), ""
	for _, c := range info.InFileOrder() {
		if c.Unit == "" && !c.Aux {
			c.Unit = unit
		} else if unit != "" && c.Unit != unit && !c.Aux {
			overruled = c.Unit
		}
	}
	if overruled != "" {
		info.Warnf("--unit %s is ignored for channels that state their own, such as %s", unit, overruled)
	}
	sameRate := func(g recording.Group) bool { return math.Abs(g.Rate-opts.Rate) <= 1e-9*g.Rate }
	if opts.Rate != 0 && !slices.ContainsFunc(info.Groups, sameRate) {
		info.Warnf("--rate %g is ignored, because the file states %g Hz (--resample changes the rate)", opts.Rate, info.Groups[0].Rate)
	}
}
