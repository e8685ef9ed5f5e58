package export

import (
	"encoding/csv"
	"fmt"
	"io"

	"github.com/acscflow/acscflow/internal/input/recording/npy"
	"github.com/acscflow/acscflow/internal/results/store"
)

// writeAtoms writes an array of atoms × samples for each model, and a table that says what each row is.
func (j *job) writeAtoms() error {
	models := distinct(j.atoms, func(a store.Atom) string { return a.Model })
	index := [][]string{{"file", "row", "model", "atom", "dictionary_version", "rate_hz", "peak_index", "label"}}
	for i, model := range models {
		name := "atoms.npy"
		if len(models) > 1 {
			name = fmt.Sprintf("atoms_%d.npy", i)
		}
		var values []float64
		rows := 0
		for _, a := range j.atoms {
			if a.Model == model {
				index = append(index, []string{name, integer(rows), asText(model), integer(a.Atom),
					integer(a.DictionaryVersion), decimal(a.RateHz), integer(a.PeakIndex), asText(j.names.Of(model, a.Atom))})
				values, rows = append(values, a.Waveform...), rows+1
			}
		}
		if err := j.create(name, func(w io.Writer) error { return npy.Write(w, []int{rows, len(values) / rows}, values) }); err != nil {
			return err
		}
	}
	return j.create("atoms.csv", func(w io.Writer) error { return csv.NewWriter(w).WriteAll(index) })
}
