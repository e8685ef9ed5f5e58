package ledger

import (
	"slices"

	"github.com/acscflow/acscflow/internal/results/store"
	"github.com/acscflow/acscflow/internal/spans"
	"github.com/acscflow/acscflow/schemas"
)

// Study is what a process that has opened the recordings itself knows of them, and no result says.
type Study struct {
	// Resume lets the results go to the folder of an earlier run, which holds some of them already.
	Resume      bool
	Annotations map[string][]store.Annotation   // by recording
	Excluded    map[string]map[string]spans.Set // by recording and channel, in the source's samples
}

// Join has the ledger follow a study, which may be nil, in a pipeline.
func (l *Ledger) Join(study *Study, pipeline string) {
	if l.study = study; study != nil && study.Resume {
		l.Pipeline = pipeline
	}
}

// addConditions stores a recording's annotations with its first trial, and a channel's excluded spans with the channel's.
// So both are stored once, however often a run is resumed.
func (s *Study) addConditions(e *Entry, first bool) {
	if first && len(e.Trials) > 0 {
		e.annotations = s.Annotations[e.Recording]
	}
	for _, c := range e.channels {
		for _, span := range s.Excluded[e.Recording][c.Channel] {
			e.excluded = append(e.excluded, store.Gap{
				Recording: e.Recording, Channel: c.Channel, Start: span[0], Stop: span[1], Reason: schemas.GapExcluded.String(),
			})
		}
	}
	for i := range e.Trials {
		if t := &e.Trials[i]; len(t.Gaps) > 0 {
			t.Gaps = unexplained(t.Gaps, s.Excluded[e.Recording][t.Channel], (e.Down+e.Up-1)/e.Up)
		}
	}
}

// unexplained takes the excluded samples out of a trial's gaps, since the segmenter took them for missing.
// It placed their ends to one sample of the fitting rate, which is step samples of the source.
func unexplained(gaps []int64, excluded spans.Set, step int64) (rest []int64) {
	for gap := range slices.Chunk(gaps, 3) {
		for _, part := range (spans.Set{{gap[0], gap[1]}}).Without(excluded) {
			if rounding := part[1]-part[0] <= step && excluded.Has(part[0]-1); !rounding {
				rest = append(rest, part[0], part[1], gap[2])
			}
		}
	}
	return rest
}
