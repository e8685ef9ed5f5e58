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
	"github.com/acscflow/acscflow/internal/usage"
)

// ExportCommand returns `acscflow export`.
func ExportCommand() *cobra.Command {
	var filter export.Filter
	var formats []string
	var to, timeline string
	cmd := &cobra.Command{
		Use:   "export DIR",
		Short: "Write events and atoms for MNE, BIDS, pandas or a spreadsheet",
		Long: `Write the events and atoms of a results folder, in order of time, to DIR/export:

  csv    events.csv
  bids   events.tsv and events.json
  mne    annotations.txt, for mne.read_annotations; artifacts and gaps are BAD_ spans
  npy    atoms.npy, and atoms.csv to say what each row is

With several recordings, each has a sub-folder for its bids and mne files.

events.csv has the tables' times. The bids and mne files have those of the recording
as MNE reads it, which for most formats closes up the gaps; --timeline changes that.`,
		Example: `  acscflow export results
  acscflow export results --format mne
  acscflow export results --atom 0,2 --channel 'Fp*' --out - > frontal.csv`,
		Args: oneFolder,
		RunE: func(cmd *cobra.Command, args []string) error {
			if to == "-" {
				if cmd.Flags().Changed("format") && !slices.Equal(formats, []string{export.CSV}) {
					return usage.Errorf("--out - writes only csv: name a folder for the other formats")
				}
				return export.ToCSV(cmd.Context(), args[0], cmd.OutOrStdout(), filter)
			}
			if len(formats) == 0 {
				return usage.Errorf("--format is empty: choose from %s", strings.Join(export.Formats(), ", "))
			}
			result, err := export.ToFolder(cmd.Context(), args[0], cmp.Or(to, filepath.Join(args[0], "export")), formats, timeline, filter)
			if err != nil {
				return err
			}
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
			_, err = fmt.Fprintln(cmd.OutOrStdout(), strings.Join(result.Files, "\n"))
			return err
		},
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.StringSliceVar(&formats, "format", export.Formats(), "`formats` to write")
	flags.StringVar(&to, "out", "", "`folder` to write to, or - for CSV on standard output (default DIR/export)")
	flags.StringVar(&timeline, "timeline", export.Auto, "`time line` of bids and mne: auto (as MNE reads the file), joined (gaps closed up) or elapsed (gaps kept)")
	flags.Int32SliceVar(&filter.Atoms, "atom", nil, "keep only these atoms, by `number`")
	flags.StringSliceVar(&filter.Labels, "label", nil, "keep only the atoms with these `names`")
	flags.StringSliceVar(&filter.Channels, "channel", nil, "keep only these channels, by `name` or glob")
	flags.StringSliceVar(&filter.Recordings, "recording", nil, "keep only these recordings, by `name`")
	flags.Float64Var(&filter.MinScore, "min-score", 0, "keep only events with at least this `score`")
	flags.Float64Var(&filter.MinWeight, "min-weight", 0, "keep only events with at least this `weight`")
	_ = cmd.RegisterFlagCompletionFunc("format", cobra.FixedCompletions(export.Formats(), cobra.ShellCompDirectiveNoFileComp))
	_ = cmd.RegisterFlagCompletionFunc("timeline", cobra.FixedCompletions(export.Timelines(), cobra.ShellCompDirectiveNoFileComp))
	return cmd
}
