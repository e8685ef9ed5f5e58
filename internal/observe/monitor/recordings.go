package monitor

import (
	"cmp"
	"context"
	"math"
	"slices"
	"time"

	"github.com/acscflow/acscflow/internal/cutting/runs"
	"github.com/acscflow/acscflow/internal/transport/bus"
	"github.com/acscflow/acscflow/schemas"
)

// lettersSearched is how many of the latest dead letters are searched for a recording's batches and results.
// The stages of earlier releases leave no other count of them.
const lettersSearched = 1000

// Recording is the account of one run's samples, summed over its channels.
type Recording struct {
	Name      string `json:"recording"`      // in the tables
	Published string `json:"published_name"` // in subjects
	// State is "receiving" while samples wait for their trial, "coding" while trials wait for the tables,
	// and then "stored", or "incomplete" if there were dead letters or samples were never coded.
	State       string            `json:"state"`
	Samples     int64             `json:"samples"`  // taken, each once
	Missing     int64             `json:"missing"`  // numbers that were skipped, and are in gaps
	Repeated    int64             `json:"repeated"` // came again, and were dropped
	Refused     int64             `json:"refused"`  // in chunks that are dead letters; under a name's latest run
	Uncoded     int64             `json:"uncoded"`  // never coded, and in gaps
	DeadLetters int64             `json:"dead_letters"`
	DriftS      float64           `json:"drift_s"` // by which the source's clock is later than the count
	DriftPPM    float64           `json:"drift_ppm"`
	Settings    map[string]string `json:"settings,omitempty"` // its own
	LastHeard   time.Time         `json:"last_heard,omitzero"`
	QuietS      float64           `json:"quiet_s"`  // since LastHeard, by the broker's clock
	LengthS     float64           `json:"length_s"` // from its first sample to its latest
	Ended       bool              `json:"ended"`    // its sender said so, or a later run has its name; not so if the sender died
}

// Recordings returns the accounts, those that need attention first and then the latest. Call Snapshot before it.
func (m *Monitor) Recordings(ctx context.Context) ([]Recording, error) {
	ctx, cancel := context.WithTimeout(ctx, 6*snapshotTimeout)
	defer cancel()
	// They are read in the order of the flow, so that samples on their way are not taken for stored ones.
	raw, err := m.bus.Info(ctx, bus.Raw)
	if err != nil {
		return nil, err
	}
	registers, err := m.registers(ctx)
	if err != nil {
		return nil, err
	}
	later, err := m.laterStages(ctx)
	if err != nil {
		return nil, err
	}
	var all []Recording
	for _, register := range registers {
		all = append(all, accounts(register, raw.State.Subjects[schemas.RawSubject(register.Name)] > 0, later)...)
	}
	for i := range all {
		if r := &all[i]; !r.LastHeard.IsZero() {
			r.QuietS = max(raw.TimeStamp.Sub(r.LastHeard).Seconds(), 0)
		}
	}
	slices.SortFunc(all, func(a, b Recording) int {
		return cmp.Or(cmp.Compare(settled(a), settled(b)), b.LastHeard.Compare(a.LastHeard), cmp.Compare(a.Name, b.Name))
	})
	return all, nil
}

func settled(r Recording) int {
	if r.State == "stored" {
		return 1
	}
	return 0
}

func (m *Monitor) registers(ctx context.Context) (registers []*runs.Register, err error) {
	keys, err := m.bus.Keys(ctx, runs.KeyKind)
	for _, key := range keys {
		register := new(runs.Register)
		if revision, err := m.bus.GetJSON(ctx, key, runs.Format, register); err != nil {
			return nil, err
		} else if revision > 0 {
			registers = append(registers, register)
		}
	}
	return registers, err
}

// messageCounts counts batches and results by their subject.
type messageCounts struct {
	waiting, dead map[string]int64
	uncoded       map[string]runs.Uncoded // by key
}

func (m *Monitor) laterStages(ctx context.Context) (messageCounts, error) {
	counts := messageCounts{map[string]int64{}, map[string]int64{}, map[string]runs.Uncoded{}}
	for _, queue := range []bus.Stream{bus.Trials, bus.Results} {
		info, err := m.bus.Info(ctx, queue)
		if err != nil {
			return counts, err
		}
		for subject, n := range info.State.Subjects {
			counts.waiting[subject] = int64(n)
		}
	}
	keys, err := m.bus.Keys(ctx, runs.UncodedKind)
	for i := 0; i < len(keys) && err == nil; i++ {
		var uncoded runs.Uncoded
		_, err = m.bus.GetJSON(ctx, keys[i], runs.Format, &uncoded)
		counts.uncoded[keys[i]] = uncoded
	}
	if err != nil {
		return counts, err
	}
	info, err := m.bus.Info(ctx, bus.Dead)
	if err != nil {
		return counts, err
	}
	letters, err := m.readLetters(ctx, info.State.LastSeq, min(info.State.Msgs, lettersSearched))
	for _, letter := range letters {
		counts.dead[letter.Subject]++
	}
	return counts, err
}

func accounts(register *runs.Register, queued bool, later messageCounts) (all []Recording) {
	if earlier := register.Earlier; earlier.Taken > 0 {
		all = append(all, Recording{Name: register.Name + " (earlier runs)", Samples: earlier.Taken, Missing: earlier.Missing, Repeated: earlier.Repeated, Ended: true})
	}
	for i, run := range register.Runs {
		r := Recording{
			Name: register.Recording(run.Number), Samples: run.Taken, Missing: run.Missing, Repeated: run.Repeated,
			Settings: run.Settings, LastHeard: run.HeardAt, Ended: !run.Open && (register.Ended || i < len(register.Runs)-1),
		}
		for _, l := range run.Lanes {
			r.LengthS = max(r.LengthS, float64(l.End-l.First)/l.RateHz)
			if late := l.Late.Seconds(); math.Abs(late) > math.Abs(r.DriftS) {
				r.DriftS, r.DriftPPM = late, 1e6*late*l.RateHz/float64(l.End)
			}
		}
		if run.Open {
			r.State = "receiving"
		}
		all = append(all, r)
	}
	if len(all) == 0 {
		all = append(all, Recording{Name: register.Name})
	}
	latest := &all[len(all)-1]
	latest.Refused, latest.DeadLetters = register.Refused.Samples, register.Refused.Chunks
	if queued && !slices.ContainsFunc(register.Runs, func(run *runs.Run) bool { return run.Open }) {
		latest.State = "receiving"
	}
	for i := range all {
		r := &all[i]
		trials, results := schemas.TrialsSubject(r.Name), schemas.ResultsSubject(r.Name)
		uncoded := later.uncoded[bus.Key(runs.UncodedKind, r.Name)]
		r.Published, r.Uncoded = register.Name, uncoded.Samples
		r.DeadLetters += max(uncoded.Refused, later.dead[trials]+later.dead[results])
		switch {
		case r.State != "":
		case later.waiting[trials]+later.waiting[results] > 0:
			r.State = "coding"
		case r.DeadLetters+r.Uncoded > 0:
			r.State = "incomplete"
		default:
			r.State = "stored"
		}
	}
	return all
}
