package fitter

import (
	"github.com/acscflow/acscflow/internal/settings/given"
	"github.com/acscflow/acscflow/schemas"
)

// labelled gives a portion's atoms the names that they have in the folder of --dictionary.
func (f *Stage) labelled(atoms []schemas.ResultAtom, s *portion) []schemas.ResultAtom {
	labels := f.Settings.Dictionary.Labels(given.Target{Name: s.model.Name, Channel: s.trials[0][0].Channel, Group: s.model.Channels, Method: s.model.method})
	for i := range atoms {
		atoms[i].Label = labels[atoms[i].ID]
	}
	return atoms
}
