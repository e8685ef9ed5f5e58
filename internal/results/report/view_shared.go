package report

import (
	"cmp"
	"maps"
	"slices"
)

// sharedAtom is an atom of a model that codes several recordings, with its events in them all.
type sharedAtom struct {
	Label      string
	Atom       int32
	Waveform   *curve // at a peak of 1
	Events     int64
	Recordings int    // in which it fires
	MostlyIn   string // the one with most of its events

	most int64
}

func (s *Study) sharedAtoms() []sharedAtom {
	uses, models := map[*learnt][]*Summary{}, map[string]bool{}
	for _, r := range s.Recordings {
		for _, a := range r.findings.atoms {
			uses[a.learnt], models[a.Model] = append(uses[a.learnt], r), true
		}
	}
	coded := map[string]map[string]bool{} // the recordings of each model
	for _, r := range s.Recordings {
		for _, c := range r.findings.channels {
			if coded[c.Model] == nil {
				coded[c.Model] = map[string]bool{}
			}
			coded[c.Model][r.Name] = true
		}
	}
	var shared []sharedAtom
	for _, l := range slices.SortedFunc(maps.Keys(uses), func(a, b *learnt) int { return a.id().Compare(b.id()) }) {
		row := sharedAtom{Label: l.title(len(models) > 1), Atom: l.Atom.Atom, Waveform: shape(l.Atom)}
		for _, r := range uses[l] {
			events := r.findings.byID[l.id()].events
			row.Events, row.Recordings = row.Events+events, row.Recordings+int(min(events, 1))
			if events > row.most {
				row.most, row.MostlyIn = events, r.Name
			}
		}
		if row.Events > 0 && len(coded[l.Model]) > 1 {
			shared = append(shared, row)
		}
	}
	slices.SortStableFunc(shared, func(a, b sharedAtom) int { return cmp.Compare(b.Events, a.Events) })
	return shared[:min(len(shared), sharedShown)]
}
