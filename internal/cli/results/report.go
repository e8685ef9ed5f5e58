// Package results holds the commands that show results and hand them on: report, view, name, export and watch.
package results

import (
	"fmt"
	"path/filepath"

	"github.com/rs/zerolog"
	"github.com/spf13/cobra"

	"github.com/acscflow/acscflow/internal/input/annotations"
	"github.com/acscflow/acscflow/internal/results/report"
	"github.com/acscflow/acscflow/internal/usage"
)

// ReportCommand returns `acscflow report`.
func ReportCommand() *cobra.Command {
	var added annotations.Options
	cmd := &cobra.Command{
		Use:   "report DIR",
		Short: "Write the HTML report of a results folder",
		Long: `Write DIR/report.html, one file that works offline: each atom with real occurrences
behind it, rates over time, stretches of signal with their fit, artifacts, and advice.

run writes it too. Use this command for a folder that sink wrote, or is still writing.
If the recording has moved or changed, the report shows all but the signal itself.`,
		Example: "  acscflow report results\n  acscflow report results --annotations hypnogram.txt",
		Args:    oneFolder,
		RunE: func(cmd *cobra.Command, args []string) error {
			warnings, err := report.Write(cmd.Context(), args[0], added)
			if err != nil {
				return err
			}
			warnOfAnnotations(cmd, warnings)
			_, err = fmt.Fprintln(cmd.OutOrStdout(), filepath.Join(args[0], report.FileName))
			return err
		},
	}
	added.AddFlags(cmd.Flags())
	return cmd
}

func warnOfAnnotations(cmd *cobra.Command, warnings []string) {
	for _, warning := range warnings {
		zerolog.Ctx(cmd.Context()).Warn().Str(usage.CodeKey, "annotations").Msg(warning)
	}
}

func oneFolder(cmd *cobra.Command, args []string) error {
	if len(args) != 1 {
		return usage.Errorf("%s takes one results folder, and got %d: acscflow %[1]s DIR", cmd.Name(), len(args))
	}
	return nil
}
