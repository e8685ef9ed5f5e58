// Package fit is the command that runs the batch algorithm on ready-cut trials.
package fit

import (
	"context"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/rs/zerolog"
	"github.com/spf13/cobra"

	"github.com/acscflow/acscflow/acsc"
	"github.com/acscflow/acscflow/acsc/pac"
	"github.com/acscflow/acscflow/internal/usage"
)

// Command returns `acscflow fit`.
func Command() *cobra.Command {
	var o options
	cmd := &cobra.Command{
		Use:   "fit TRIALS.npy --out DIR",
		Short: "Learn waveforms from ready-cut trials, with the batch algorithm",
		Long: `Learn waveforms from an array of trials × samples, all held in memory. Nothing is
filtered, so remove slow drift first. For a continuous recording, use run.

DIR gets:
  atoms.npy         atoms × samples, each of unit norm
  weights.npy       trials × samples: 1 for full trust, near 0 in an artifact
  activations.csv   trial, atom, onset, value; all counted from 0
  trace.csv         seconds, objective
  fit.json          the flags, λ, the noise scale, and why the fit stopped

With --group, the array is trials × channels × samples, and its channels are ch0, ch1 and so on.
The atoms and weights get that middle axis too. Several groups go to DIR/0, DIR/1 and so on.

--published runs Algorithm 1 of Jas et al. (2017), without the safeguards that
acscflow adds. It changes the defaults to --estep mcmc --noise-scale 1 --solver lbfgsb
--atom-solver dual --seeding noise --restarts 1 --iterations 5 --updates 50.

An interrupted fit saves what it has reached.`,
		Example: `  acscflow fit trials.npy --rate 250 --atom-length 0.5s --out fit
  acscflow fit more.npy --init fit --freeze --out coded
  acscflow fit trials.npy --published --alpha 1.2 --lambda 0.1 --atoms 2 --atom-length 80 --out paper`,
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) != 1 {
				return usage.Errorf("fit takes one array of trials, and got %d: acscflow fit TRIALS.npy --out DIR", len(args))
			}
			return nil
		},
		RunE: func(cmd *cobra.Command, args []string) error { return o.run(cmd.Context(), args[0], cmd.OutOrStdout()) },
	}
	o.addFlags(cmd.Flags())
	return cmd
}

func (o *options) run(ctx context.Context, path string, stdout io.Writer) error {
	if err := o.check(); err != nil {
		return err
	}
	trials, channels, err := readRows(path, "trials")
	if err != nil {
		return err
	}
	if len(o.groups) > 0 {
		return o.fitGroups(ctx, path, trials, channels, stdout)
	}
	if channels > 1 {
		return fmt.Errorf("%s holds %d channels: pass --group all for atoms that span them, or save one channel, as trials × samples", path, channels)
	}
	return o.fit(ctx, folder{dir: o.out, input: path}, trials, o.init, stdout)
}

// fit learns from the trials of one channel or group, and saves the results.
func (o *options) fit(ctx context.Context, out folder, trials [][]float64, init string, stdout io.Writer) error {
	channels, path := max(out.channels, 1), out.input
	s, err := o.settingsFor(ctx, channels, len(trials[0])/channels, init)
	if err != nil {
		return err
	}
	out.flags = o.given()
	release, err := out.claim(o.overwrite)
	if err != nil {
		return err
	}
	defer release()
	if o.comodulogram {
		if out.coupling, err = pac.Compute(ctx, slices.Concat(trials...), pac.Settings{Rate: o.rate}); err != nil {
			return fmt.Errorf("--comodulogram of %s, with its trials end to end: %w", path, err)
		}
	}
	s.Progress = logProgress(zerolog.Ctx(ctx))
	if o.freeze {
		out.fit, err = acsc.Transform(ctx, s, s.Start, trials)
	} else {
		out.fit, err = acsc.Fit(ctx, s, trials)
	}
	if out.fit == nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	if err := out.save(); err != nil {
		return err
	}
	if err != nil {
		return fmt.Errorf("the fit was cut short, and %s holds what it had reached; go on from there with --init: %w", out.dir, err)
	}
	for _, warning := range out.fit.Warnings {
		zerolog.Ctx(ctx).Warn().Str(usage.CodeKey, "fit").Msg(warning)
	}
	_, err = io.WriteString(stdout, out.summary())
	return err
}

const progressInterval = 2 * time.Second

func logProgress(log *zerolog.Logger) func(acsc.Progress) {
	last := time.Now()
	return func(p acsc.Progress) {
		if time.Since(last) >= progressInterval {
			last = time.Now()
			log.Info().Int("start", p.Start+1).Int("update", p.Update).Float64("objective", p.Objective).Msg("fitting")
		}
	}
}
