package ledger

import (
	"iter"
	"slices"
)

// peaksKept covers the pauses whose other side can still be on its way through the fitters.
const peaksKept = 8

type eventIndex struct{ trial, event int }

// A trial that stops at a pause sees only the start of a waveform that lies across it, and may place its peak too early.
// The next trial then finds the same occurrence. So peaks within half an atom of each other, across a pause, are one event.
func (e *Entry) samePlace(a, b int64) bool { return 2*max(a-b, b-a) <= e.AtomLength }

// atPauses yields the events that lie beside a pause, with their peaks.
func (e *Entry) atPauses() iter.Seq2[eventIndex, int64] {
	return func(yield func(eventIndex, int64) bool) {
		for trial := range e.Trials {
			t := &e.Trials[trial]
			for event := 0; len(t.Pauses) > 0 && event < len(t.EventPeaks); event++ {
				peak := t.EventPeaks[event]
				beside := slices.ContainsFunc(t.Pauses, func(pause int64) bool { return e.samePlace(pause, peak) })
				if beside && !yield(eventIndex{trial, event}, peak) {
					return
				}
			}
		}
	}
}

func (l *Ledger) twins(e *Entry) (twins map[eventIndex]bool) {
	for at, peak := range e.atPauses() {
		stored := l.AtPauses[e.Recording][e.Trials[at.trial].Channel]
		if !slices.ContainsFunc(stored, func(other int64) bool { return e.samePlace(other, peak) }) {
			continue
		}
		if twins == nil {
			twins = map[eventIndex]bool{}
		}
		twins[at] = true
	}
	return twins
}

func (l *Ledger) notePauses(e *Entry) {
	for at, peak := range e.atPauses() {
		if e.twins[at] {
			continue
		}
		if l.AtPauses[e.Recording] == nil {
			l.AtPauses[e.Recording] = map[string][]int64{}
		}
		channel := e.Trials[at.trial].Channel
		peaks := append(l.AtPauses[e.Recording][channel], peak)
		l.AtPauses[e.Recording][channel] = peaks[max(len(peaks)-peaksKept, 0):]
	}
}
