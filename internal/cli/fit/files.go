package fit

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/acscflow/acscflow/acsc"
	"github.com/acscflow/acscflow/acsc/pac"
	"github.com/acscflow/acscflow/internal/input/recording/npy"
	"github.com/acscflow/acscflow/internal/results/store"
	"github.com/acscflow/acscflow/internal/usage"
)

const (
	format = 1
	// maxValues is 2 GiB of samples. A fit holds about five times its input.
	maxValues = 1 << 28

	atomsFile        = "atoms.npy"
	weightsFile      = "weights.npy"
	activationsFile  = "activations.csv"
	traceFile        = "trace.csv"
	comodulogramFile = "comodulogram.csv"
	// recordFile is removed first and written last, so it marks a whole set of results.
	recordFile = "fit.json"
)

var resultFiles = []string{recordFile, atomsFile, weightsFile, activationsFile, traceFile, comodulogramFile}

// readRows reads an array of at least one row. A vector is one row. An axis in the middle, as MNE's epochs have, is
// channels, which a row holds end to end.
func readRows(path, what string) (rows [][]float64, channels int, err error) {
	shape, values, err := npy.ReadArray(path, maxValues)
	switch {
	case err != nil && strings.Contains(err.Error(), "Python objects"):
		return nil, 0, fmt.Errorf("%s holds Python objects, as NumPy makes of %s that differ in length: cut all to one length", path, what)
	case err != nil:
		return nil, 0, fmt.Errorf("cannot read the %s: %w", what, err)
	case len(shape) == 0 || len(shape) > 3:
		return nil, 0, fmt.Errorf("%s has shape %v: save %s × samples, or %[3]s × channels × samples", path, shape, what)
	case len(values) == 0:
		return nil, 0, fmt.Errorf("%s has shape %v, and holds no samples: save %s × samples", path, shape, what)
	}
	channels = 1
	if len(shape) == 3 {
		channels = shape[1]
	}
	return slices.Collect(slices.Chunk(values, channels*shape[len(shape)-1])), channels, nil
}

// folder is where a fit's results go.
type folder struct {
	dir, input string
	flags      map[string]string
	channels   int // of a group; 0 without --group
	fit        *acsc.FitResult
	coupling   *pac.Comodulogram // nil unless asked for
}

func (f *folder) path(name string) string { return filepath.Join(f.dir, name) }

// claim makes sure, before any time is spent, that the results can be saved and will replace nothing
// unasked. release removes the folder if claim made it and it stayed empty.
func (f *folder) claim(overwrite bool) (release func(), err error) {
	if store.HoldsResults(f.dir) {
		return nil, usage.Errorf("%s holds the results of a run: give --out another folder", f.dir)
	}
	input, _ := os.Stat(f.input)
	for _, name := range resultFiles {
		switch existing, err := os.Stat(f.path(name)); {
		case err != nil:
		case os.SameFile(input, existing):
			return nil, usage.Errorf("the results would replace the trials in %s: give --out another folder", f.input)
		case !overwrite:
			return nil, usage.Errorf("%s already holds %s: give --out another folder, or pass --overwrite", f.dir, name)
		}
	}
	_, absent := os.Stat(f.dir)
	var probe *os.File
	if err = os.MkdirAll(f.dir, 0o777); err == nil {
		probe, err = os.CreateTemp(f.dir, ".probe")
	}
	if err != nil {
		return nil, fmt.Errorf("cannot write to %s: %w: give --out another folder", f.dir, err)
	}
	release = func() {
		if absent != nil {
			_ = os.Remove(f.dir) // fails, as it should, once there are results
		}
	}
	return release, errors.Join(probe.Close(), os.Remove(probe.Name()))
}

func (f *folder) save() error {
	for _, name := range []string{recordFile, comodulogramFile} {
		if err := os.Remove(f.path(name)); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return fmt.Errorf("replace the earlier fit: %w", err)
		}
	}
	writers := map[string]func(io.Writer) error{
		atomsFile:       f.array(f.fit.Atoms),
		weightsFile:     f.array(f.fit.Weights),
		activationsFile: f.writeActivations,
		traceFile:       f.writeTrace,
		recordFile:      f.writeRecord,
	}
	if f.coupling != nil {
		writers[comodulogramFile] = f.writeComodulogram
	}
	for _, name := range slices.Backward(resultFiles) {
		if write, ok := writers[name]; ok {
			if err := store.ReplaceFile(f.path(name), write); err != nil {
				return err
			}
		}
	}
	return nil
}

func (f *folder) array(rows [][]float64) func(io.Writer) error {
	shape := []int{len(rows), len(rows[0])}
	if f.channels > 0 {
		shape = []int{len(rows), f.channels, len(rows[0]) / f.channels}
	}
	return func(w io.Writer) error { return npy.Write(w, shape, slices.Concat(rows...)) }
}

// The CSV writers leave errors to store.ReplaceFile, whose buffer remembers the first.

func (f *folder) writeActivations(w io.Writer) error {
	fmt.Fprintln(w, "trial,atom,onset,value")
	for trial, activations := range f.fit.Activations {
		for _, a := range activations {
			fmt.Fprintf(w, "%d,%d,%d,%g\n", trial, a.Atom, a.Onset, a.Value)
		}
	}
	return nil
}

func (f *folder) writeTrace(w io.Writer) error {
	fmt.Fprintln(w, "seconds,objective")
	for _, p := range f.fit.Trace {
		fmt.Fprintf(w, "%.6f,%g\n", p.Seconds, p.Objective)
	}
	return nil
}

func (f *folder) writeComodulogram(w io.Writer) error {
	fmt.Fprintln(w, "phase_hz,amplitude_hz,modulation_index")
	for p, phase := range f.coupling.Phase {
		for a, amplitude := range f.coupling.Amplitude {
			fmt.Fprintf(w, "%g,%g,%g\n", phase, amplitude, f.coupling.Index[a][p])
		}
	}
	return nil
}

// record is the content of recordFile.
type record struct {
	Format     int               `json:"format"`
	Input      string            `json:"input"`
	Flags      map[string]string `json:"flags"`
	Lambda     float64           `json:"lambda"`
	NoiseScale float64           `json:"noise_scale"`
	Stop       acsc.Stop         `json:"stop"`
	Warnings   []string          `json:"warnings"`
}

func (f *folder) writeRecord(w io.Writer) error {
	out := json.NewEncoder(w)
	out.SetIndent("", "  ")
	out.SetEscapeHTML(false)
	return out.Encode(record{format, f.input, f.flags, f.fit.Lambda, f.fit.NoiseScale, f.fit.Stop, append([]string{}, f.fit.Warnings...)})
}

func (f *folder) summary() string {
	var text strings.Builder
	last := f.fit.Trace[len(f.fit.Trace)-1]
	fmt.Fprintf(&text, "Stopped after %d updates (%s), with λ = %.4g and objective %.6g.\n", last.Update, f.fit.Stop, f.fit.Lambda, last.Objective)
	for k := range f.fit.Atoms {
		trials := 0
		for _, activations := range f.fit.Activations {
			if slices.ContainsFunc(activations, func(a acsc.Activation) bool { return a.Atom == k }) {
				trials++
			}
		}
		fmt.Fprintf(&text, "Atom %d occurs in %d of %d trials.\n", k, trials, len(f.fit.Activations))
	}
	if f.coupling != nil {
		phase, amplitude, index := f.coupling.Peak()
		fmt.Fprintf(&text, "The comodulogram peaks at a phase of %g Hz and an amplitude of %g Hz, with index %.3g.\n", phase, amplitude, index)
	}
	fmt.Fprintf(&text, "The results are in %s.\n", f.dir)
	return text.String()
}
