package run

import (
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strconv"

	"github.com/spf13/cobra"

	"github.com/acscflow/acscflow/acsc/sim"
	"github.com/acscflow/acscflow/internal/input/recording/npy"
	"github.com/acscflow/acscflow/internal/results/match"
	"github.com/acscflow/acscflow/internal/results/store"
)

const (
	demoFolder    = "acscflow-demo"
	demoRate      = 250
	demoTolerance = demoRate / 10 // a spindle's largest peak may be either of two
)

var demoNames = []string{"spike and wave", "spindle"}

// DemoCommand returns `demo`.
func DemoCommand() *cobra.Command {
	var out string
	var seed uint64
	cmd := &cobra.Command{
		Use:     "demo",
		Short:   "Simulate a recording, run it, and say how well it was recovered",
		Long:    "Simulate ten minutes with two known waveforms and bursts of artifact, run them at the default settings, and compare the results with the truth.",
		Example: "  acscflow demo\n  acscflow demo --out try --seed 7",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if out == "" {
				out = demoFolder
				for n := 2; holdsResults(out); n++ {
					out = demoFolder + "-" + strconv.Itoa(n)
				}
			}
			return demo(cmd, out, seed)
		},
	}
	cmd.Flags().StringVar(&out, "out", "", "`folder` for the recording and its results (default: a new "+demoFolder+")")
	cmd.Flags().Uint64Var(&seed, "seed", 0, "`number` that seeds the simulation")
	return cmd
}

func demo(cmd *cobra.Command, out string, seed uint64) error {
	if err := checkUnused(out); err != nil { // before the simulation is written there
		return err
	}
	atoms := [][]float64{sim.SpikeWave(demoRate * 2 / 5), sim.Spindle(demoRate * 2 / 5)}
	truth, err := sim.NewRecording(sim.RecordingSettings{
		Length: 600 * demoRate, Atoms: atoms, Events: 400, MinPeak: 60, MaxPeak: 100, Noise: 8,
		Artifacts: 12, ArtifactLength: 3 * demoRate, ArtifactNoise: 150, Seed: seed,
	})
	if err != nil {
		return err
	}
	path := filepath.Join(out, "demo.npy")
	if err := os.MkdirAll(out, 0o755); err != nil {
		return fmt.Errorf("cannot create the output folder: %w: choose another --out", err)
	}
	if err := store.ReplaceFile(path, func(w io.Writer) error { return npy.Write(w, []int{len(truth.Signal)}, truth.Signal) }); err != nil {
		return err
	}
	fmt.Fprintf(cmd.OutOrStdout(), "Simulated 10 minutes with %d events of %d waveforms, and %d bursts of artifact, in %s.\n\n",
		len(truth.Events), len(atoms), len(truth.Artifacts), path)

	run := new(cobra.Command)
	c := newCall(run)
	run.SetContext(cmd.Context())
	run.SetOut(cmd.OutOrStdout())
	run.SetErr(cmd.ErrOrStderr())
	if err := run.ParseFlags([]string{"--rate", strconv.Itoa(demoRate), "--unit", "uV", "--out", out}); err != nil {
		return err
	}
	if err := c.run(run, []string{path}); err != nil {
		return err
	}
	return compare(cmd.OutOrStdout(), out, atoms, truth)
}

// compare judges each true waveform by the learnt atom that is most like it.
func compare(w io.Writer, dir string, atoms [][]float64, truth *sim.Recording) error {
	learnt, err := store.Collect(store.Atoms(dir))
	if err != nil {
		return err
	}
	events, err := store.Collect(store.Events(dir))
	if err != nil {
		return err
	}
	fmt.Fprint(w, "\nAgainst the truth, within 0.1 s:\n")
	others, judged := len(events), map[int32]bool{}
	for k, atom := range atoms {
		best, similarity := int32(-1), 0.0
		for _, row := range learnt {
			if s := sim.Similarity(atom, row.Waveform); s > similarity && row.DictionaryVersion == learnt[len(learnt)-1].DictionaryVersion {
				best, similarity = row.Atom, s
			}
		}
		var planted, found []int64
		for _, e := range truth.Events {
			if e.Atom == k {
				planted = append(planted, int64(e.Peak))
			}
		}
		for _, e := range events {
			if e.Atom == best {
				found = append(found, e.Sample)
			}
		}
		score := match.Events(planted, found, demoTolerance)
		fmt.Fprintf(w, "  %-15s recovered at %.3f by atom %d; found %d of %d events, and %d false ones (F1 %.3f)\n",
			demoNames[k], similarity, best, score.Matched, score.True, score.Found-score.Matched, score.F1())
		if !judged[best] {
			others -= len(found)
		}
		judged[best] = true
	}
	if others > 0 {
		fmt.Fprintf(w, "  Events of other atoms, which stand for no true waveform: %d\n", others)
	}
	return nil
}
