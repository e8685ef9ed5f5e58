package observe

import (
	"context"
	"fmt"
	"io"
	"slices"

	"github.com/rs/zerolog"

	"github.com/acscflow/acscflow/internal/observe/monitor"
	"github.com/acscflow/acscflow/internal/transport/bus"
	"github.com/acscflow/acscflow/internal/usage"
	"github.com/acscflow/acscflow/schemas"
)

// tailFirings prints the firings that pass a filter, from now on.
func tailFirings(ctx context.Context, b *bus.Bus, filter monitor.Filter, out io.Writer, asJSON bool) error {
	firings, err := b.ListenToFirings(ctx, filter.Recording, filter.Channel)
	if err != nil {
		return err
	}
	zerolog.Ctx(ctx).Info().Str(usage.CodeKey, "connected").Msg("connected")
	for {
		f, err := firings.Next(ctx)
		switch {
		case err != nil:
		case f.Score < filter.MinScore || len(filter.Atoms) > 0 && !slices.Contains(filter.Atoms, f.Atom):
		case len(filter.Labels) > 0 && !slices.Contains(filter.Labels, f.Label):
		case asJSON:
			err = usage.WriteJSON(out, f)
		default:
			err = writeFiring(out, f)
		}
		if err != nil {
			return err
		}
	}
}

func writeFiring(w io.Writer, f *schemas.Firing) error {
	_, err := fmt.Fprintf(w, "%s%10.3f s  %s  %s  atom %d  score %.2f%s\n",
		clockOf(f.Timestamp), f.TimeS, usage.Printable(f.Recording), usage.Printable(f.Channel), f.Atom, f.Score, labelOf(f.Label))
	return err
}
