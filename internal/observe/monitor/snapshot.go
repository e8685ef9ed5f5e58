package monitor

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"github.com/acscflow/acscflow/internal/models"
	"github.com/acscflow/acscflow/internal/transport/bus"
)

const (
	snapshotFormat  = 1
	snapshotTimeout = 10 * time.Second
)

// ErrNoBroker means that the broker is out of reach for now.
var ErrNoBroker = errors.New("the broker does not answer")

// Snapshot is a pipeline's state at one moment. Its JSON is what `acscflow status --json` prints.
type Snapshot struct {
	Format       int               `json:"format"`
	Pipeline     string            `json:"pipeline"` // changes with a reset
	Stages       []Stage           `json:"stages"`   // segmenter, fitter, sink
	Models       []Model           `json:"models"`   // by name
	Settings     map[string]string `json:"settings"` // flag name to agreed value
	Events       uint64            `json:"events"`   // announced so far, repeats included
	Retained     uint64            `json:"events_retained"`
	RetainedS    float64           `json:"events_retained_s"` // how far back a replay reaches
	RetainedFull bool              `json:"events_full"`       // --events-size bounds that, and not --events-age
	Standbys     int               `json:"standby_sinks"`
	Mismatches   []string          `json:"mismatches,omitempty"` // between the stages' releases and this one
	DeadLetters  uint64            `json:"dead_letters"`         // so far
	LatestDead   []DeadLetter      `json:"latest_dead_letters"`
	Recordings   []Recording       `json:"recordings,omitempty"` // left to Monitor.Recordings, which takes longer
}

// Model is the newest version of a dictionary.
type Model struct {
	Name    string  `json:"name"`
	Version int64   `json:"dictionary_version"`
	RateHz  float64 `json:"rate_hz"`
	Lambda  float64 `json:"lambda"`
	Atoms   []Atom  `json:"atoms"` // the live ones
}

// Atom is one waveform of a model.
type Atom struct {
	ID        int       `json:"atom"`
	PeakIndex int       `json:"peak_index"`
	Waveform  []float64 `json:"waveform"`
	Channel   string    `json:"channel,omitempty"` // of a group, on which the atom is largest and has that waveform
	Kind      string    `json:"kind"`
}

// Snapshot returns the pipeline's state, or bus.ErrNoPipeline, or ErrNoBroker. After any error, a later call may succeed.
func (m *Monitor) Snapshot(ctx context.Context) (*Snapshot, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.bus.Healthy() != nil {
		return nil, ErrNoBroker
	}
	limited, cancel := context.WithTimeout(ctx, snapshotTimeout)
	defer cancel()
	s, err := m.snapshot(limited)
	if err != nil && ctx.Err() == nil && limited.Err() != nil {
		return nil, ErrNoBroker
	}
	return s, err
}

func (m *Monitor) snapshot(ctx context.Context) (*Snapshot, error) {
	agreement, err := m.bus.Observe(ctx)
	if err != nil {
		return nil, err
	}
	s := &Snapshot{Format: snapshotFormat, Pipeline: agreement.ID, Settings: agreement.Settings}
	workers, err := m.bus.Attendance(ctx)
	if err != nil {
		return nil, err
	}
	s.Standbys = workers["standby"]
	if s.Stages, err = m.stages(ctx, workers); err != nil {
		return nil, err
	}
	if s.Mismatches, err = m.bus.Mismatches(ctx); err != nil {
		return nil, err
	}
	if s.Models, err = m.models(ctx); err != nil {
		return nil, err
	}
	events, err := m.bus.Info(ctx, bus.Events)
	if err != nil {
		return nil, err
	}
	s.Events, s.Retained = events.State.LastSeq, events.State.Msgs
	if s.Retained > 0 {
		s.RetainedS = events.TimeStamp.Sub(events.State.FirstTime).Seconds()
		s.RetainedFull = events.Config.MaxBytes > 0 && int64(events.State.Bytes) > events.Config.MaxBytes/100*99
	}
	if s.DeadLetters, s.LatestDead, err = m.deadLetters(ctx); err != nil {
		return nil, err
	}
	return s, nil
}

func (m *Monitor) models(ctx context.Context) ([]Model, error) {
	all, err := models.FetchAll(ctx, m.bus)
	models := []Model{}
	for _, shared := range all {
		d := shared.Model.Dictionary()
		model := Model{Name: shared.Name, Version: shared.Version, RateHz: shared.RateHz, Lambda: d.Lambda, Atoms: []Atom{}}
		for _, atom := range d.Atoms {
			var channel string
			if len(shared.Channels) > 0 {
				channel = shared.Channels[atom.PeakChannel()]
			}
			model.Atoms = append(model.Atoms, Atom{atom.ID, atom.PeakIndex(), atom.Waveform[atom.PeakChannel()*shared.AtomLength:][:shared.AtomLength], channel, string(atom.Kind)})
		}
		models = append(models, model)
	}
	slices.SortFunc(models, func(a, b Model) int { return cmp.Compare(a.Name, b.Name) })
	return models, err
}
