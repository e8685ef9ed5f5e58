package formats

import (
	"errors"
	"path/filepath"

	"github.com/acscflow/acscflow/internal/input/recording"
	"github.com/acscflow/acscflow/internal/input/recording/raw"
	"github.com/acscflow/acscflow/internal/input/recording/text"
	"github.com/acscflow/acscflow/internal/usage"
)

// openGzip reads a recording of one file, which its content must tell.
func openGzip(r *recording.Reader, path string, opts recording.Options) error {
	if opts.Growing {
		return usage.Errorf("is compressed with gzip, and cannot be read while it grows: drop --follow")
	}
	head, err := r.Gunzip(path, text.Matches)
	if err != nil {
		return err
	}
	if extension(path) == ".gz" {
		r.Meta.Name = recording.Stem(recording.Stem(filepath.Base(path)))
	}
	open, isText := known(head), text.Matches(head)
	if open == nil {
		open = container(head, "", isText)
	}
	switch {
	case len(head) == 0:
		return recording.ErrNoSamples
	case open != nil:
	case opts.DType != "":
		open = raw.Open
	case isText:
		open = text.Open
	default:
		return errors.New("is compressed with gzip, and is not a whole recording in a known format: unpack it first")
	}
	return open(r, path, opts)
}
