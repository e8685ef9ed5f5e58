package formats

import (
	"errors"
	"path/filepath"
	"strings"

	"github.com/acscflow/acscflow/internal/recording"
	"github.com/acscflow/acscflow/internal/recording/edf"
	"github.com/acscflow/acscflow/internal/recording/npy"
	"github.com/acscflow/acscflow/internal/recording/wfdb"
)

// opener fills a reader from the file at path.
type opener func(r *recording.Reader, path string, opts recording.Options) error

func detect(path string, _ recording.Options) (opener, string, error) {
	switch strings.ToLower(filepath.Ext(path)) {
	case ".edf", ".bdf":
		return edf.Open, path, nil
	case ".npy":
		return npy.Open, path, nil
	case ".hea":
		return wfdb.Open, path, nil
	}
	if header, ok := recording.Find(recording.Stem(path) + ".hea"); ok {
		return wfdb.Open, header, nil
	}
	return nil, "", errors.New("is in no format that is read")
}
