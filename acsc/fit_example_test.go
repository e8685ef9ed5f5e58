package acsc_test

import (
	"context"
	"fmt"
	"log"

	"github.com/acscflow/acscflow/acsc"
	"github.com/acscflow/acscflow/acsc/sim"
)

func ExampleFit() {
	// Two waveforms in 100 trials, of which 20 hold a burst of noise.
	truth := sim.Robustness(sim.Bursts, 0.2, 1)
	data, err := sim.NewTrials(truth)
	if err != nil {
		log.Fatal(err)
	}

	settings := acsc.FitSettings{Settings: acsc.Settings{Atoms: 2, AtomLength: 80}}
	fit, err := acsc.Fit(context.Background(), settings, data.Signals)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s; the atoms match the truth at %.2f\n", fit.Stop, sim.Recovery(truth.Atoms, fit.Atoms))
	// Output: converged; the atoms match the truth at 1.00
}

func ExampleTransform() {
	atoms := [][]float64{{0.6, -0.8}}
	trials := [][]float64{{0, 0, 3, -4, 0, 0, 6, -8, 0}}

	settings := acsc.FitSettings{Settings: acsc.Settings{Alpha: 2, Lambda: 1}}
	coded, err := acsc.Transform(context.Background(), settings, atoms, trials)
	if err != nil {
		log.Fatal(err)
	}
	for _, a := range coded.Activations[0] {
		fmt.Printf("atom %d at sample %d, times %.1f\n", a.Atom, a.Onset, a.Value)
	}
	// Output:
	// atom 0 at sample 2, times 4.0
	// atom 0 at sample 6, times 9.0
}

func ExampleReconstruct() {
	atoms := [][]float64{{1, -1}}
	activations := [][]acsc.Activation{{{Onset: 1, Value: 2}, {Onset: 2, Value: 3}}}

	trials, err := acsc.Reconstruct(atoms, activations, 5)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(trials)
	// Output: [[0 2 1 -3 0]]
}
