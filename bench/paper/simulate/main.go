// Command simulate writes the trials and true atoms of one of the paper's simulations as NPY files.
package main

import (
	"bytes"
	"flag"
	"log"
	"os"
	"path/filepath"
	"slices"

	"github.com/acscflow/acscflow/acsc/sim"
	"github.com/acscflow/acscflow/internal/input/recording/npy"
)

func main() {
	var s sim.TrialSettings
	flag.IntVar(&s.Trials, "trials", 100, "number of trials")
	flag.IntVar(&s.Length, "length", 512, "samples in a trial")
	flag.Float64Var(&s.Noise, "noise", 0.01, "sd of the white noise")
	flag.Float64Var(&s.Corrupted, "corrupted", 0, "share of corrupted trials")
	flag.Uint64Var(&s.Seed, "seed", 0, "random seed")
	atoms := flag.Int("atoms", 2, "number of atoms")
	atomLength := flag.Int("atom-length", 64, "samples in an atom")
	corruption := flag.String("corruption", "gaussian", "gaussian, impulses or bursts")
	out := flag.String("out", ".", "folder for trials.npy and truth.npy")
	flag.Parse()

	s.Atoms = sim.Shapes(*atoms, *atomLength)
	s.Corruption = sim.Corruption(slices.Index([]string{"gaussian", "impulses", "bursts"}, *corruption))
	trials, err := sim.NewTrials(s)
	if err != nil {
		log.Fatal(err)
	}
	write(filepath.Join(*out, "truth.npy"), len(s.Atoms), *atomLength, s.Atoms)
	write(filepath.Join(*out, "trials.npy"), s.Trials, s.Length, trials.Signals)
}

func write(path string, rows, columns int, data [][]float64) {
	var file bytes.Buffer
	if err := npy.Write(&file, []int{rows, columns}, slices.Concat(data...)); err != nil {
		log.Fatal(err)
	}
	if err := os.WriteFile(path, file.Bytes(), 0o644); err != nil {
		log.Fatal(err)
	}
}
