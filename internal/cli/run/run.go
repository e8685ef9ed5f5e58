// Package run has the commands that take recordings through the whole pipeline in one process.
package run

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/rs/zerolog"
	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/acscflow/acscflow/internal/cli/app"
	"github.com/acscflow/acscflow/internal/cli/stages"
	"github.com/acscflow/acscflow/internal/input/annotations"
	"github.com/acscflow/acscflow/internal/input/source"
	"github.com/acscflow/acscflow/internal/intake"
	"github.com/acscflow/acscflow/internal/results/dictionary"
	"github.com/acscflow/acscflow/internal/results/report"
	"github.com/acscflow/acscflow/internal/results/runinfo"
	"github.com/acscflow/acscflow/internal/results/store"
	"github.com/acscflow/acscflow/internal/settings"
	"github.com/acscflow/acscflow/internal/usage"
	"github.com/acscflow/acscflow/pipeline"
	"github.com/acscflow/acscflow/pipeline/inprocess"
)

// A file of a study is on disk this soon after it is coded.
const studyRoll = 2 * time.Second

// call is the flags of one run.
type call struct {
	intake.Job
	Sink       *pipeline.Sink
	source     source.Options
	monitoring stages.Monitoring
	noReport   bool

	annotations annotations.Options
	exclusion   annotations.Exclusion
	resume      bool
	study       study
	opened      []*source.Recording
}

// Command returns `run`.
func Command() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "run FILE... --out DIR",
		Short: "Find the recurring waveforms in recordings",
		Long: "Find the waveforms that recur in recordings, and every time each occurs. DIR gets Parquet tables and report.html.\n" +
			"Unless it is given a preset, a length, a band or a dictionary, it finds the time scale by a survey.\n" +
			"FILE may be - for interleaved samples on standard input. Ctrl-C ends a live run and keeps its results.",
		Example: "  acscflow run 100.hea --channels MLII --out out\n  acscflow run night.edf --preset spindles --channels 'C3*,C4*' --out out\n" +
			"  acscflow run lfp.npy --rate 1000 --atom-length 250ms --out out",
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) == 0 {
				return usage.Errorf("name a recording, or try `acscflow demo`")
			}
			return nil
		},
	}
	c := newCall(cmd)
	cmd.RunE = c.run
	return cmd
}

func newCall(cmd *cobra.Command) *call {
	c := &call{Job: intake.Job{Settings: settings.New()}, Sink: new(pipeline.Sink)}
	flags := cmd.Flags()
	c.Settings.AddFlags(flags)
	stages.AddIngestFlags(flags, &c.source, &c.Realtime, &c.ChunkSamples)
	c.annotations.AddFlags(flags)
	c.exclusion.AddFlags(flags)
	stages.AddSegmenterFlags(flags, &c.Stall, new(time.Duration))
	stages.AddSinkFlags(flags, c.Sink)
	stages.CompletePresets(cmd)
	c.monitoring.AddFlags(flags)
	flags.IntVar(&c.Fitters, "fitters", 1, "`number` of fitters, which share the cores; one uses them all, and is repeatable bit for bit")
	flags.StringVar(&c.Listen, "listen", "", "let tail, watch and subscribers connect at `[HOST:]PORT`")
	flags.BoolVar(&c.study.keepGoing, "keep-going", false, "skip a bad file, list it, and exit with 1 at the end")
	flags.BoolVar(&c.resume, "resume", false, "go on in a folder that an interrupted run left, or add files to a finished one")
	flags.BoolVar(&c.noReport, "no-report", false, "leave out report.html")
	return c
}

func (c *call) check() error {
	if err := stages.CheckSink(c.Sink); err != nil {
		return err
	}
	if c.Fitters < 1 || c.Fitters > 256 {
		return usage.Errorf("--fitters is %d: give 1 to 256", c.Fitters)
	}
	if err := checkUnused(c.Sink.Dir); err != nil && !c.resume {
		return err
	}
	return c.Settings.Resolve(dictionary.Load)
}

func checkUnused(dir string) error {
	if holdsResults(dir) {
		return usage.Errorf("%s already holds results: choose another --out, remove it, or go on in it with --resume", dir)
	}
	return nil
}

func holdsResults(dir string) bool {
	_, err := os.Stat(filepath.Join(dir, "atoms.npy")) // of `fit`
	return err == nil || store.HoldsResults(dir)
}

func (c *call) run(cmd *cobra.Command, paths []string) error {
	ctx := intake.ShowingProgress(cmd.Context(), surveyEvery(cmd.ErrOrStderr()))
	if err := c.check(); err != nil {
		return err
	}
	c.study.dir, c.study.log, c.study.started = c.Sink.Dir, zerolog.Ctx(ctx), map[string]bool{}
	c.study.info = runinfo.Run{Command: commandLine(cmd.Flags(), paths), Version: app.Version(), Settings: settingsOf(cmd.Flags())}
	if c.resume && holdsResults(c.Sink.Dir) {
		if err := c.study.takeUp(c.Settings.Model != ""); err != nil {
			return err
		}
	}
	defer func() {
		for _, rec := range c.opened {
			_ = rec.Close() // nothing was written
		}
	}()
	if err := c.open(ctx, paths, cmd.InOrStdin()); err != nil {
		return c.interrupted(ctx, err)
	}
	for _, rec := range c.Recordings {
		for _, warning := range rec.Warnings {
			zerolog.Ctx(ctx).Warn().Str(usage.CodeKey, "recording").Str("recording", rec.Name).Msg(warning)
		}
	}
	if len(c.Recordings) > 1 && !c.Live() && !cmd.Flags().Changed("roll-every") {
		c.Sink.RollEvery = studyRoll
	}
	if err := c.code(ctx, cmd); err != nil {
		return c.interrupted(ctx, err)
	}
	if c.Live() {
		ctx = context.WithoutCancel(ctx)
	}
	if err := c.summarize(ctx, cmd); err != nil {
		return err
	}
	return c.study.outcome(len(paths))
}

// code takes the recordings through the pipeline, and keeps run.json up to date.
func (c *call) code(ctx context.Context, cmd *cobra.Command) error {
	stop, err := c.monitoring.Start(ctx)
	if err != nil {
		return err
	}
	defer stop()
	c.monitoring.Health.Set("disk", c.Sink.Healthy)
	if err := c.study.begin(c.Recordings); err != nil || len(c.Recordings) == 0 {
		return err
	}
	defer c.study.abandon()

	bar := newProgress(ctx, cmd.ErrOrStderr(), c.Recordings)
	defer bar.close()
	c.Sink.Progress, c.Journal = bar.add, &c.study
	if err := inprocess.Do(ctx, &c.Job, c.Sink); err != nil || !c.Live() {
		return err
	}
	cutShort := func(rec *source.Recording) bool { return !rec.Live() && ctx.Err() != nil } // Ctrl-C ends a live source, but not a replay
	return c.study.Finished(slices.DeleteFunc(slices.Clone(c.Recordings), cutShort), nil)
}

func (c *call) interrupted(ctx context.Context, err error) error {
	switch {
	case app.Stopped(ctx, err) != nil:
		return err
	case store.HoldsResults(c.Sink.Dir):
		return usage.WithCode("interrupted", fmt.Errorf("interrupted: %s holds whole files with the results so far; the same command with --resume goes on", c.Sink.Dir))
	}
	return usage.WithCode("interrupted", errors.New("interrupted before there were results"))
}

func (c *call) summarize(ctx context.Context, cmd *cobra.Command) error {
	summary, err := report.Summarize(c.Sink.Dir)
	if err != nil {
		return err
	}
	if err := summary.WriteText(cmd.OutOrStdout()); err != nil {
		return err
	}
	where := "\nTables: " + c.Sink.Dir + "\n"
	if !c.noReport {
		if err := summary.WriteReport(ctx); err != nil {
			return fmt.Errorf("the tables in %s are whole, but the report is not written: %w", c.Sink.Dir, err)
		}
		where += "Report: " + filepath.Join(c.Sink.Dir, report.FileName) + "\n"
	}
	_, err = fmt.Fprint(cmd.OutOrStdout(), where)
	return err
}

// commandLine spells out the call, with the flags that came from variables.
func commandLine(flags *pflag.FlagSet, paths []string) []string {
	line := append([]string{"acscflow", "run"}, paths...)
	flags.Visit(func(f *pflag.Flag) {
		switch value := spelled(f); {
		case f.Name == "resume":
		case f.NoOptDefVal == "":
			line = append(line, "--"+f.Name, value)
		case value == f.NoOptDefVal:
			line = append(line, "--"+f.Name)
		default:
			line = append(line, "--"+f.Name+"="+value)
		}
	})
	return line
}

func spelled(f *pflag.Flag) string {
	if _, ok := f.Value.(pflag.SliceValue); ok {
		return strings.TrimSuffix(strings.TrimPrefix(f.Value.String(), "["), "]")
	}
	return f.Value.String()
}
