package trigger

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/acscflow/acscflow/acsc"
	"github.com/acscflow/acscflow/internal/results/calibration"
	"github.com/acscflow/acscflow/internal/results/names"
	"github.com/acscflow/acscflow/internal/usage"
)

// weakF1 is the agreement below which a trigger is warned of.
const weakF1 = 0.8

// calibrate keeps the watchers that have enough events of the chosen atoms.
func (s *session) calibrate(ctx context.Context) error {
	chosen, err := s.chooseAtoms()
	if err != nil {
		return err
	}
	var few []string
	var whyFew error
	for _, w := range s.watchers {
		atoms, wanted := chosen[w]
		if ctx.Err() != nil {
			return ctx.Err()
		} else if !wanted {
			continue
		}
		if w.calibration, err = s.folder.Calibrate(w.Cohort, atoms); errors.Is(err, acsc.ErrFewEvents) {
			few, whyFew = append(few, w.Name), fmt.Errorf("%q in %s has %w", w.Name, s.from, err)
		} else if err != nil {
			return err
		} else if f1 := tableOf(w).usual().F1; f1 < weakF1 {
			s.log.Warn().Str(usage.CodeKey, "weak_trigger").Msgf("the firings on %q agree poorly with its events, at an F1 of %.2f", w.Name, f1)
		}
	}
	s.watchers = slices.DeleteFunc(s.watchers, func(w *watcher) bool { return w.calibration == nil })
	if len(s.watchers) == 0 {
		return fmt.Errorf("%w: learn from a longer recording", whyFew)
	} else if len(few) > 0 {
		s.log.Warn().Str(usage.CodeKey, "weak_trigger").Msgf("nothing fires on %s: %v", calibration.List(few), whyFew)
	}
	s.indexInputs()
	if err := s.folder.Save(); err != nil {
		s.log.Warn().Str(usage.CodeKey, "calibration_not_kept").Err(err).Msg("the calibration was not kept, and will be made again")
	}
	return nil
}

// chooseAtoms applies --atom and --label. It returns the watchers that have such an atom, each with nil if all of its atoms fire.
func (s *session) chooseAtoms() (map[*watcher][]int, error) {
	chosen, numbers, labels := map[*watcher][]int{}, map[int32]bool{}, map[string]bool{}
	for _, w := range s.watchers {
		var atoms []int
		for _, atom := range slices.Sorted(maps.Keys(w.Largest)) {
			label := s.folder.Names.Of(w.Model, int32(atom))
			numbers[int32(atom)], labels[label] = true, label != ""
			if s.fires(int32(atom), label) {
				atoms = append(atoms, atom)
			}
		}
		if len(atoms) == len(w.Largest) && (atoms != nil || s.atoms == nil && s.labels == nil) {
			chosen[w] = nil
		} else if atoms != nil {
			chosen[w] = atoms
		}
	}
	delete(labels, "")
	for _, atom := range s.atoms {
		if !numbers[atom] {
			return nil, usage.Errorf("%s has no events of atom %d: choose from %v", s.from, atom, slices.Sorted(maps.Keys(numbers)))
		}
	}
	for _, label := range s.labels {
		if !labels[label] {
			return nil, usage.Errorf("%s has no events with the label %q: choose from %q", s.from, label, slices.Sorted(maps.Keys(labels)))
		}
	}
	if len(chosen) == 0 {
		return nil, usage.Errorf("no atom of %s is left to fire: check --atom, --label, and which are named ignore", s.from)
	}
	return chosen, nil
}

// fires leaves out the atoms that are named ignore, unless they are asked for.
func (o *options) fires(atom int32, label string) bool {
	if o.atoms == nil && o.labels == nil {
		return label != names.Ignore
	}
	return (o.atoms == nil || slices.Contains(o.atoms, atom)) && (o.labels == nil || slices.Contains(o.labels, label))
}
