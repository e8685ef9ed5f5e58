package inprocess

import (
	"context"
	"time"

	"github.com/acscflow/acscflow/internal/input/source"
	"github.com/acscflow/acscflow/internal/models"
	"github.com/acscflow/acscflow/internal/results/ledger"
	"github.com/acscflow/acscflow/internal/results/store"
	"github.com/acscflow/acscflow/internal/spans"
	"github.com/acscflow/acscflow/internal/transport/bus"
)

// sentFile is a file whose trials are all cut, and on their way to the disk.
type sentFile struct {
	rec       *source.Recording
	lastTrial uint64          // the sequence number of its last batch
	models    models.Snapshot // as it left them, if files share them

	coded      bool
	lastResult uint64 // once it is coded, a sequence number that none of its results passes
}

// study gathers what the sink must know of the recordings.
func (p *process) study() *ledger.Study {
	s := &ledger.Study{Annotations: map[string][]store.Annotation{}, Excluded: map[string]map[string]spans.Set{}}
	if p.Journal != nil {
		s.Resume, _ = p.Journal.Earlier()
	}
	for _, rec := range p.Recordings {
		for _, a := range rec.AllAnnotations() {
			s.Annotations[rec.Name] = append(s.Annotations[rec.Name], store.Annotation{Recording: rec.Name, OnsetS: a.Onset, DurationS: a.Duration, Label: a.Label})
		}
		s.Excluded[rec.Name] = map[string]spans.Set{}
		for _, lane := range rec.Lanes {
			for _, c := range lane.Channels {
				s.Excluded[rec.Name][c.Name] = rec.Excluded(lane)
			}
		}
	}
	return s
}

func (p *process) sharesModels() bool { return p.Settings.Model != "" }

// feedFiles sends one file after another, which keeps a run repeatable. A file with models of its own has them
// learnt only when its turn comes, so that the first results do not wait for the whole study.
func (p *process) feedFiles(ctx context.Context) error {
	if p.sharesModels() {
		if err := p.startSharedModels(ctx); err != nil {
			return err
		}
	}
	for _, rec := range p.Recordings {
		if err := p.startOwnModels(ctx, rec); err != nil {
			if p.Journal != nil && ctx.Err() == nil {
				err = p.Journal.Failed(rec, err)
			}
			if err != nil {
				return err
			}
			continue
		}
		if err := p.sendFile(ctx, rec); err != nil {
			return err
		}
	}
	return nil
}

func (p *process) startOwnModels(ctx context.Context, rec *source.Recording) error {
	if p.sharesModels() {
		return nil
	}
	job := *p.Job
	job.Recordings = []*source.Recording{rec}
	return (&process{Job: &job, bus: p.bus}).startModels(ctx)
}

func (p *process) startSharedModels(ctx context.Context) error {
	if p.Journal == nil {
		return p.startModels(ctx)
	}
	_, earlier := p.Journal.Earlier()
	if err := models.Snapshot(earlier).Restore(ctx, p.bus); err != nil {
		return err
	}
	if err := p.startModels(ctx); err != nil {
		return err
	}
	first, err := models.TakeSnapshot(ctx, p.bus)
	if err != nil {
		return err
	}
	return p.Journal.Learnt(first)
}

func (p *process) sendFile(ctx context.Context, rec *source.Recording) error {
	if err := p.ingest(rec).Run(ctx); err != nil {
		return err
	}
	if err := p.drain(ctx, bus.Raw); err != nil {
		return err
	}
	trials, err := p.bus.Info(ctx, bus.Trials)
	if err != nil {
		return err
	}
	sent := sentFile{rec: rec, lastTrial: trials.State.LastSeq}
	if p.sharesModels() {
		// The next file starts from the models as they are stored, just as it would in a run that is resumed here.
		if err := p.drain(ctx, bus.Trials); err != nil {
			return err
		}
		for _, f := range p.fitters {
			f.Settle()
		}
		if sent.models, err = models.TakeSnapshot(ctx, p.bus); err != nil {
			return err
		}
	}
	p.sent <- sent
	return nil
}

// follow tells the journal of the files whose last results the sink has acked, which it does once they are durable.
// When the context ends, it returns those that it was waiting for.
func (p *process) follow(ctx context.Context) (awaited []sentFile, err error) {
	for bus.Sleep(ctx, 100*time.Millisecond) == nil {
		if awaited = p.takeSent(awaited); len(awaited) == 0 {
			continue
		}
		stored, err := p.countStored(ctx, awaited)
		if ctx.Err() != nil {
			break
		}
		if err == nil {
			err = p.finished(awaited[:stored])
		}
		if err != nil {
			return nil, err
		}
		awaited = awaited[stored:]
	}
	return awaited, nil //nolint:nilerr // the stage that ended the context has the error
}

func (p *process) takeSent(files []sentFile) []sentFile {
	for len(p.sent) > 0 {
		files = append(files, <-p.sent)
	}
	return files
}

// countStored returns how many of the files have left both queues. A batch leaves its queue only after its results have entered theirs.
func (p *process) countStored(ctx context.Context, files []sentFile) (stored int, err error) {
	trials, err := p.bus.Info(ctx, bus.Trials)
	if err != nil {
		return 0, err
	}
	results, err := p.bus.Info(ctx, bus.Results)
	if err != nil {
		return 0, err
	}
	for i := range files {
		f := &files[i]
		if !f.coded && (trials.State.Msgs == 0 || trials.State.FirstSeq > f.lastTrial) {
			f.coded, f.lastResult = true, results.State.LastSeq
		}
		if f.coded && (results.State.Msgs == 0 || results.State.FirstSeq > f.lastResult) {
			stored = i + 1
		}
	}
	return stored, nil
}

func (p *process) finished(files []sentFile) error {
	if len(files) == 0 || p.Journal == nil {
		return nil
	}
	var recordings []*source.Recording
	for _, f := range files {
		recordings = append(recordings, f.rec)
	}
	return p.Journal.Finished(recordings, files[len(files)-1].models)
}
