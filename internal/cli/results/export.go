package results

import (
	"cmp"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/rs/zerolog"
	"github.com/spf13/cobra"

	"github.com/acscflow/acscflow/internal/results/export"
	"github.com/acscflow/acscflow/internal/results/runinfo"
	"github.com/acscflow/acscflow/internal/usage"
)

// ExportCommand returns `acscflow export`.
func ExportCommand() *cobra.Command {
	var request export.Request
	var to string
	cmd := &cobra.Command{
		Use:   "export DIR",
		Short: "Write events and atoms for MNE, BIDS, pandas or a spreadsheet",
		Long: `Write the events and atoms of a results folder, in order of time, to DIR/export:

  csv      events.csv
  bids     events.tsv and events.json
  mne      annotations.txt, for mne.read_annotations; artifacts and gaps are BAD_ spans
  npy      atoms.npy, and atoms.csv to say what each row is
  summary  summary.csv: rates, median measures and intervals by recording, channel, atom and annotation

With several recordings, each has a sub-folder for its bids and mne files.

events.csv has the tables' times. The bids and mne files have those of the recording
as MNE reads it, which for most formats closes up the gaps; --timeline changes that.`,
		Example: `  acscflow export results
  acscflow export results --format mne --spans
  acscflow export results --format summary --annotations hypnogram.txt
  acscflow export results --atom 0,2 --channel 'Fp*' --out - > frontal.csv`,
		Args: oneFolder,
		RunE: func(cmd *cobra.Command, args []string) (err error) {
			var result *export.Result
			if request.Formats, err = formatsOf(cmd, &request, to); err != nil {
				return err
			} else if to == "-" {
				result, err = export.ToStream(cmd.Context(), args[0], cmd.OutOrStdout(), request)
			} else {
				result, err = export.ToFolder(cmd.Context(), args[0], cmp.Or(to, filepath.Join(args[0], "export")), request)
			}
			if err != nil {
				return err
			}
			warnOfAnnotations(cmd, result.AnnotationWarnings)
			warnOfShortfalls(cmd, args[0])
			if to == "-" {
				return nil
			}
			return printExport(cmd, result, request.Formats)
		},
	}
	cmd.AddCommand(subtractCommand())
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.StringSliceVar(&request.Formats, "format", export.DefaultFormats(), "`formats` to write; summary is one too")
	flags.StringVar(&to, "out", "", "`folder` to write to, or - for CSV on standard output (default DIR/export)")
	flags.StringVar(&request.Timeline, "timeline", export.Auto, "`time line` of bids and mne: auto (as MNE reads the file), joined (gaps closed up) or elapsed (gaps kept)")
	flags.BoolVar(&request.Spans, "spans", false, "in bids and mne, give each event its measured onset and duration, not the time of its peak")
	request.Annotations.AddFlags(flags)
	flags.Int32SliceVar(&request.Atoms, "atom", nil, "keep only these atoms, by `number`")
	flags.StringSliceVar(&request.Labels, "label", nil, "keep only the atoms with these `names`")
	flags.StringSliceVar(&request.Channels, "channel", nil, "keep only these channels, by `name` or glob")
	flags.StringSliceVar(&request.Recordings, "recording", nil, "keep only these recordings, by `name`")
	flags.Float64Var(&request.MinScore, "min-score", 0, "keep only events with at least this `score`")
	flags.Float64Var(&request.MinWeight, "min-weight", 0, "keep only events with at least this `weight`")
	_ = cmd.RegisterFlagCompletionFunc("format", cobra.FixedCompletions(export.Formats(), cobra.ShellCompDirectiveNoFileComp))
	_ = cmd.RegisterFlagCompletionFunc("timeline", cobra.FixedCompletions(export.Timelines(), cobra.ShellCompDirectiveNoFileComp))
	return cmd
}

// formatsOf returns the formats to write. Without --format, annotations bring the summary, which alone uses them.
func formatsOf(cmd *cobra.Command, r *export.Request, to string) ([]string, error) {
	annotated := len(r.Annotations.Files) > 0
	switch chosen := cmd.Flags().Changed("format"); {
	case len(r.Formats) == 0:
		return nil, usage.Errorf("--format is empty: choose from %s", strings.Join(export.Formats(), ", "))
	case chosen && annotated && !slices.Contains(r.Formats, export.Summary):
		return nil, usage.Errorf("--annotations is for the summary: add summary to --format")
	case chosen:
		return r.Formats, nil
	case to == "-" && annotated:
		return []string{export.Summary}, nil
	case to == "-":
		return []string{export.CSV}, nil
	case annotated:
		return export.Formats(), nil
	}
	return r.Formats, nil
}

// warnOfShortfalls says so if a folder lacks some of its run's recordings.
func warnOfShortfalls(cmd *cobra.Command, dir string) {
	run, err := runinfo.Load(dir)
	if err != nil { // `sink` writes no run.json, and an export that needs a damaged one says so
		return
	}
	for _, s := range run.Shortfalls() {
		zerolog.Ctx(cmd.Context()).Warn().Str(usage.CodeKey, "export").Msg(s.What + " " + s.Detail)
	}
}

func printExport(cmd *cobra.Command, result *export.Result, formats []string) error {
	log := zerolog.Ctx(cmd.Context())
	for _, note := range result.Notes {
		log.Info().Msg(note)
	}
	for _, warning := range result.Warnings {
		log.Warn().Str(usage.CodeKey, "export").Msg(warning)
	}
	if result.Events > 0 {
		log.Info().Int64("events", result.Events).Msg("exported")
	} else if !slices.Equal(formats, []string{export.NPY}) {
		log.Warn().Str(usage.CodeKey, "no_events").Msg("the export has no events: the folder has none, or the filters keep none")
	}
	_, err := fmt.Fprintln(cmd.OutOrStdout(), strings.Join(result.Files, "\n"))
	return err
}
