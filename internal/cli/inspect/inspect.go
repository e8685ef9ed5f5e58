// Package inspect is the command that shows what a recording holds.
package inspect

import (
	"encoding/json"

	"github.com/spf13/cobra"

	"github.com/acscflow/acscflow/internal/input/recording"
	"github.com/acscflow/acscflow/internal/input/recording/formats"
	"github.com/acscflow/acscflow/internal/usage"
)

// Command returns `acscflow inspect`.
func Command() *cobra.Command {
	var opts recording.Options
	var asJSON, stats bool
	cmd := &cobra.Command{
		Use:   "inspect FILE",
		Short: "Show what a recording holds, as it will be read",
		Long: `Show a recording's format, duration, start, channels and gaps, and anything odd about it.

FILE is a header, a data file or a folder, in one of these formats: EDF, BDF,
BrainVision, EEGLAB, FIF, WFDB, NWB, Open Ephys, SpikeGLX, NeuroScope, Intan RHD,
Neuralynx NCS, Blackrock NSx, ABF, XDF, WAV, MATLAB, HDF5, NPY, NPZ, CSV or other
text, and headerless binary.

Flat, clipped and missing stretches are looked for in windows spread over a large
recording. With --stats, every sample is read.`,
		Example: `  acscflow inspect night.edf
  acscflow inspect lfp.npy --rate 1000 --stats --json
  acscflow inspect tetrode.raw --dtype int16 --n-channels 4 --rate 15000`,
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) != 1 {
				return usage.Errorf("inspect takes one recording, and got %d: acscflow inspect FILE", len(args))
			}
			return nil
		},
		RunE: func(cmd *cobra.Command, args []string) error {
			source, err := formats.Open(args[0], opts)
			if err != nil {
				return err
			}
			defer source.Close()
			s, err := summarise(cmd.Context(), source, stats)
			if err != nil {
				return err
			}
			if !asJSON {
				return s.print(cmd.OutOrStdout())
			}
			out := json.NewEncoder(cmd.OutOrStdout())
			out.SetIndent("", "  ")
			out.SetEscapeHTML(false)
			return out.Encode(s)
		},
	}
	cmd.Flags().BoolVar(&asJSON, "json", false, "print JSON")
	cmd.Flags().BoolVar(&stats, "stats", false, "read every sample, and add each channel's mean, standard deviation and range")
	opts.AddFlags(cmd.Flags())
	return cmd
}
