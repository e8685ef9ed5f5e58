package run

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/acscflow/acscflow/internal/input/source"
	"github.com/acscflow/acscflow/internal/intake"
	"github.com/acscflow/acscflow/internal/prepare/survey"
	"github.com/acscflow/acscflow/internal/settings"
	"github.com/acscflow/acscflow/internal/usage"
)

// surveyFlags are the settings that bear on a survey.
var surveyFlags = []string{"group", "per-channel", "notch", "highpass", "lowpass", "threshold", "warm-up"}

// SurveyCommand returns `survey`.
func SurveyCommand() *cobra.Command {
	var options source.Options
	var asJSON bool
	s := settings.New()
	cmd := &cobra.Command{
		Use:   "survey FILE",
		Short: "Show at which time scales something recurs",
		Long: "Try atoms from 2 ms to 16 s on a sample of a recording, and show what each length finds. It is the survey that run makes\n" +
			"when it is given no preset, length or band. Agreement is that of a length's events with those of half and twice the length.",
		Example: "  acscflow survey night.edf --channels 'C3*'\n  acscflow survey tetrode.npy --rate 30000 --group all --json",
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) != 1 {
				return usage.Errorf("survey takes one recording, and got %d: acscflow survey FILE", len(args))
			}
			return nil
		},
		RunE: func(cmd *cobra.Command, args []string) error {
			reports, err := surveyOf(cmd, s, args[0], options)
			if err != nil {
				return err
			}
			if asJSON {
				out := json.NewEncoder(cmd.OutOrStdout())
				out.SetIndent("", "  ")
				return out.Encode(map[string]any{"format": 1, "surveys": reports})
			}
			return printSurveys(cmd.OutOrStdout(), reports)
		},
	}
	all := pflag.NewFlagSet("", pflag.ContinueOnError)
	s.AddFlags(all)
	for _, name := range surveyFlags {
		cmd.Flags().AddFlag(all.Lookup(name))
	}
	options.AddFlags(cmd.Flags())
	cmd.Flags().BoolVar(&asJSON, "json", false, "print JSON, with a sketch of each atom")
	return cmd
}

func surveyOf(cmd *cobra.Command, s *settings.Settings, path string, options source.Options) (reports []survey.Report, err error) {
	if err := s.Resolve(nil); err != nil {
		return nil, err
	}
	ctx := intake.ShowingProgress(cmd.Context(), surveyEveryWatched)
	rec, err := source.Open(ctx, path, options, cmd.InOrStdin())
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, rec.Close()) }()
	if err := rec.SkipFlatBut(ctx, s.Groups.Takes); err != nil {
		return nil, err
	}
	if !rec.Live() {
		_, reports, err = intake.Choose(ctx, s, nil, rec)
	} else if _, reports, err = intake.ChooseLive(ctx, s, nil, rec, s.WarmUp); err == nil && len(reports) == 0 {
		err = usage.Errorf("%s cannot be surveyed: record some of it to a file first", path)
	}
	return reports, err
}

func printSurveys(w io.Writer, reports []survey.Report) error {
	var text strings.Builder
	for i, report := range reports {
		if i > 0 {
			text.WriteString("\n")
		}
		fmt.Fprintf(&text, "%s\n\n", usage.Printable(report.Subject()))
		if len(report.Rungs) > 0 {
			printRungs(&text, report.Rungs)
		}
		fmt.Fprintln(&text, strings.Join(report.Sentences(), "\n"))
	}
	_, err := io.WriteString(w, text.String())
	return err
}

func printRungs(text *strings.Builder, rungs []survey.RungReport) {
	table := tabwriter.NewWriter(text, 0, 0, 3, ' ', 0)
	fmt.Fprint(table, "length\tband\tfitted at\tseen\tevents\ta second\texplained\tagreement\t\n")
	for _, r := range rungs {
		band := fmt.Sprintf("from %g Hz", r.HighpassHz)
		if r.LowpassHz > 0 {
			band = fmt.Sprintf("%g to %g Hz", r.HighpassHz, r.LowpassHz)
		}
		var marks []string
		for mark, holds := range map[string]bool{"chosen": r.Chosen, "preset none": r.Default, "something else": r.Other} {
			if holds {
				marks = append(marks, mark)
			}
		}
		slices.Sort(marks)
		fmt.Fprintf(table, "%s\t%s\t%.5g Hz\t%.4g s\t%d\t%.3g\t%.0f%%\t%.2f\t%s\n", survey.Duration(r.AtomLengthS), band, r.FitRateHz, r.Seconds,
			r.Events, r.RatePerS, 100*r.Explained, r.Agreement, strings.Join(marks, ", "))
	}
	table.Flush()
	text.WriteString("\n")
}
