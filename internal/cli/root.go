// Package cli gathers the commands of the acscflow program.
package cli

import (
	"github.com/spf13/cobra"

	"github.com/acscflow/acscflow/internal/cli/fit"
	"github.com/acscflow/acscflow/internal/cli/inspect"
	"github.com/acscflow/acscflow/internal/cli/observe"
	"github.com/acscflow/acscflow/internal/cli/results"
	"github.com/acscflow/acscflow/internal/cli/run"
	"github.com/acscflow/acscflow/internal/cli/stages"
	"github.com/acscflow/acscflow/internal/cli/trigger"
)

func init() { cobra.EnableCommandSorting = false }

// Root returns the acscflow command.
func Root() *cobra.Command {
	root := &cobra.Command{
		Use:     "acscflow",
		Long:    "acscflow finds the waveforms that recur in a recording, and every time each one occurs, without labels and despite artifacts.",
		Example: "  acscflow demo\n  acscflow inspect night.edf\n  acscflow run night.edf --out out",
	}
	group := func(title string, commands ...*cobra.Command) {
		root.AddGroup(&cobra.Group{ID: title, Title: title})
		for _, cmd := range commands {
			cmd.GroupID = title
			root.AddCommand(cmd)
		}
	}
	group("Find waveforms", run.DemoCommand(), inspect.Command(), run.SurveyCommand(), run.Command(), fit.Command())
	group("Use the results", results.ReportCommand(), results.ViewCommand(), results.NameCommand(), results.ExportCommand(), trigger.Command())
	group("Run a pipeline of separate processes", stages.Broker(), stages.Ingest(), stages.Segmenter(), stages.Fitter(), stages.Sink(), stages.Reset())
	group("Look at a running pipeline", results.WatchCommand(), observe.Status(), observe.Tail(), observe.Health())
	root.AddCommand(flagsCommand())
	return root
}
