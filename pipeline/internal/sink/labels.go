package sink

import (
	"context"
	"os"
	"path/filepath"

	"github.com/rs/zerolog"

	"github.com/acscflow/acscflow/internal/results/names"
	"github.com/acscflow/acscflow/internal/usage"
	"github.com/acscflow/acscflow/schemas"
)

// labeller keeps the labels of new events equal to the names in the sink's folder, which a person may change at any time.
type labeller struct {
	names   names.Names
	file    os.FileInfo // as it was when names were read; nil if there was none
	failure string      // the last that was logged
}

// label saves the names that a result's atoms bring from --dictionary, and gives its atoms the folder's own.
// Events must not wait for a file of names, so a failure is only logged, and the next result tries again.
func (l *labeller) label(ctx context.Context, dir string, result *schemas.Result) {
	if dir == "" {
		return
	}
	l.warn(ctx, l.reload(dir))
	inherited := names.Names{}
	for i := range result.Atoms {
		atom := &result.Atoms[i]
		key := names.Atom{Model: result.Model, Number: atom.ID}
		if name, named := l.names[key]; named {
			atom.Label = name
		} else if atom.Label, _ = names.Clean(atom.Label); atom.Label != "" { // a foreign fitter's may be no name
			inherited[key] = atom.Label
		}
	}
	if len(inherited) > 0 {
		_, err := names.Inherit(dir, inherited)
		l.warn(ctx, err)
	}
}

func (l *labeller) reload(dir string) error {
	file, _ := os.Stat(filepath.Join(dir, names.FileName)) // nil if absent
	if file == nil && l.file == nil || file != nil && os.SameFile(file, l.file) && file.ModTime().Equal(l.file.ModTime()) {
		return nil
	}
	loaded, err := names.Load(dir)
	if err == nil {
		l.names, l.file = loaded, file
	}
	return err
}

func (l *labeller) warn(ctx context.Context, err error) {
	if err != nil && usage.Code(err) != l.failure {
		l.failure = usage.Code(err)
		zerolog.Ctx(ctx).Warn().Str(usage.CodeKey, "names").Err(err).Msg("the folder's names cannot be read or saved, so events keep the labels that they had")
	}
}
