package observe

import (
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"math"
	"slices"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/spf13/cobra"

	"github.com/acscflow/acscflow/internal/observe/monitor"
	"github.com/acscflow/acscflow/internal/settings"
	"github.com/acscflow/acscflow/internal/transport/bus"
	"github.com/acscflow/acscflow/internal/usage"
)

// Status returns the command that prints a pipeline's state.
func Status() *cobra.Command {
	opts, asJSON := bus.Defaults(), false
	cmd := &cobra.Command{
		Use:     "status",
		Short:   "Show each stage's lag, each recording's account, and the dead letters",
		Long:    "Show each stage's workers and lag, what became of each recording's samples, the dictionaries' versions, the agreed settings, and the latest messages that could not be used.",
		Example: "  acscflow status\n  acscflow status --nats nats://broker:4222 --json",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			b, err := bus.Dial(cmd.Context(), opts, "status", false)
			if err != nil {
				return err
			}
			defer b.Close()
			m := monitor.New(b)
			snapshot, err := m.Snapshot(cmd.Context())
			if err != nil {
				return err
			}
			if snapshot.Recordings, err = m.Recordings(cmd.Context()); err != nil {
				return err
			}
			if asJSON {
				return json.NewEncoder(cmd.OutOrStdout()).Encode(snapshot)
			}
			return writeStatus(cmd.OutOrStdout(), snapshot)
		},
	}
	opts.AddConnectFlags(cmd.Flags())
	cmd.Flags().BoolVar(&asJSON, "json", false, "print JSON, with the atoms and every setting")
	return cmd
}

func writeStatus(out io.Writer, s *monitor.Snapshot) error {
	w := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	fmt.Fprintln(w, "Stage\tRunning\tLag\tWaiting\tIn hand\tQueue")
	for _, stage := range s.Stages {
		fmt.Fprintf(w, "%s\t%d\t%s\t%d\t%d\t%.1f of %.0f MiB\n", stage.Name, stage.Workers,
			time.Duration(stage.LagS*float64(time.Second)).Round(100*time.Millisecond),
			stage.Waiting, stage.InHand, float64(stage.Bytes)/(1<<20), float64(stage.Limit)/(1<<20))
	}
	for _, stage := range s.Stages {
		if stage.Workers == 0 {
			fmt.Fprintf(w, "No %s is running: start one with `acscflow %[1]s`.\n", stage.Name)
		}
	}
	if s.Standbys > 0 {
		fmt.Fprintf(w, "Sinks that stand by: %d\n", s.Standbys)
	}
	for _, mismatch := range s.Mismatches {
		fmt.Fprintf(w, "Warning: %s.\n", mismatch)
	}
	writeRecordings(w, s.Recordings)
	if len(s.Models) > 0 {
		fmt.Fprintln(w, "\nModel\tVersion\tAtoms")
	}
	for _, model := range s.Models {
		ids := []string{"none yet: nothing recurs"}
		for i, atom := range model.Atoms {
			ids = append(ids[:i], fmt.Sprint(atom.ID))
		}
		fmt.Fprintf(w, "%s\t%d\t%s\n", usage.Printable(model.Name), model.Version, strings.Join(ids, ", "))
	}
	fmt.Fprintf(w, "\nSettings:\t%s\n", changedSettings(s.Settings))
	fmt.Fprintf(w, "Events:\t%d announced, %d kept for replay%s\n", s.Events, s.Retained, replaySpan(s))
	fmt.Fprintf(w, "Dead letters:\t%d\n", s.DeadLetters)
	for _, letter := range s.LatestDead {
		fmt.Fprintf(w, "  %s  %s: %s\n", letter.Time.Local().Format(time.DateTime), usage.Printable(letter.Subject), usage.Printable(letter.Reason))
	}
	return w.Flush()
}

func replaySpan(s *monitor.Snapshot) string {
	if s.Retained == 0 {
		return ""
	}
	span := ", which reaches back " + (time.Duration(s.RetainedS) * time.Second).String()
	if s.RetainedFull {
		span += ": --events-size holds no more"
	}
	return span
}

func writeRecordings(w io.Writer, recordings []monitor.Recording) {
	const shown = 40
	if len(recordings) > 0 {
		fmt.Fprintln(w, "\nRecording\tState\tSamples\tMissing\tRepeated\tUncoded\tDead letters\tDrift\tOwn settings")
	}
	for _, r := range recordings[:min(len(recordings), shown)] {
		drift := "-"
		if math.Abs(r.DriftS) >= 0.001 {
			drift = fmt.Sprintf("%+.3f s, %+.0f ppm", r.DriftS, r.DriftPPM)
		}
		var flags []string
		for _, name := range slices.Sorted(maps.Keys(r.Settings)) {
			flags = append(flags, usage.Printable("--"+name+"="+r.Settings[name]))
		}
		fmt.Fprintf(w, "%s\t%s\t%d\t%d\t%d\t%d\t%d\t%s\t%s\n",
			usage.Printable(r.Name), r.State, r.Samples, r.Missing, r.Repeated, r.Uncoded, r.DeadLetters, drift, strings.Join(flags, " "))
	}
	if len(recordings) > shown {
		fmt.Fprintf(w, "%d earlier recordings are in --json.\n", len(recordings)-shown)
	}
}

func changedSettings(agreed map[string]string) string {
	usual := settings.New().All()
	var flags []string
	for _, name := range slices.Sorted(maps.Keys(agreed)) {
		if agreed[name] != usual[name] {
			flags = append(flags, usage.Printable("--"+name+"="+agreed[name]))
		}
	}
	if len(flags) == 0 {
		return "the defaults"
	}
	return strings.Join(flags, " ")
}
