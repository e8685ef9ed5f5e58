// Package raw reads interleaved binary samples that have no header, or NeuroScope's XML file beside them.
package raw

import (
	"strings"

	"github.com/acscflow/acscflow/internal/input/recording"
	"github.com/acscflow/acscflow/internal/input/recording/frames"
	"github.com/acscflow/acscflow/internal/usage"
)

// Format is the name of samples that only the options describe.
const Format = "headerless binary"

// Open fills r from the file at path, as the options describe it.
func Open(r *recording.Reader, path string, opts recording.Options) error {
	f, err := r.Open(path)
	if err != nil {
		return err
	}
	var needed []string
	if opts.DType == "" {
		needed = append(needed, "--dtype TYPE")
	}
	if opts.NChannels == 0 {
		needed = append(needed, "--n-channels N")
	}
	if opts.Rate == 0 {
		needed = append(needed, "--rate HZ")
	}
	if len(needed) > 0 {
		return usage.Errorf("has no header, in it or beside it: if it is plain interleaved samples, pass %s", strings.Join(needed, " "))
	}
	dtype, err := frames.ParseDType(opts.DType)
	if err != nil {
		return usage.Errorf("cannot be read: %w", err)
	}
	r.Meta.Format = Format
	group := recording.Group{Rate: opts.Rate, Channels: recording.Unnamed(opts.NChannels)}
	return frames.Interleaved(f, dtype, 0, opts.NChannels).AddUnbroken(r, group, -1, opts.Growing)
}
