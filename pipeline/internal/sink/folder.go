package sink

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"github.com/acscflow/acscflow/internal/results/ledger"
	"github.com/acscflow/acscflow/internal/results/store"
	"github.com/acscflow/acscflow/internal/transport/bus"
	"github.com/acscflow/acscflow/internal/usage"
)

const (
	folderKey    = "folder"
	folderFormat = 1
)

var errSinkReplaced = errors.New("another sink took over this pipeline")

// folderNote is what the broker knows of the folder that holds the results that it has let go of.
type folderNote struct {
	Format int
	Place  string // host and path
	ID     string
	Files  int
}

// open locks the folder and reads its ledger.
func (s *Stage) open() (err error) {
	var state []byte
	var archive ledger.Archive
	if s.keepsTables() {
		if s.writer, err = store.Open(s.Dir, store.Options{FS: s.FS}); err != nil {
			return err
		}
		state, archive = s.writer.State(), s.writer
	}
	if s.ledger, err = ledger.Open(state, s.Bus.ID(), archive); err != nil {
		err = fmt.Errorf("%s: %w", s.Dir, err)
	} else if s.ledger.Join(s.Study, s.Bus.ID()); s.ledger.Pipeline != s.Bus.ID() {
		err = usage.Errorf("%s holds the results of another pipeline or run: choose another --out", s.Dir)
	}
	if err != nil {
		s.close()
	}
	return err
}

func (s *Stage) close() {
	if s.writer != nil {
		_ = s.writer.Close() // the lock ends with the process anyway
	}
}

// claimFolder refuses a folder that lacks results which were stored already: it would have a hole, and so would the one that has them.
func (s *Stage) claimFolder(ctx context.Context) (err error) {
	if !s.keepsTables() {
		return nil
	}
	var note folderNote
	if s.noteRevision, err = s.Bus.GetJSON(ctx, folderKey, folderFormat, &note); err != nil {
		return err
	}
	results, err := s.Bus.Info(ctx, bus.Results)
	if err != nil {
		return err
	}
	if s.noteRevision == 0 && results.State.LastSeq > results.State.Msgs { // a sink of the first release left no note
		note = folderNote{Place: "another folder", Files: 1}
	}
	id, files := s.writer.Position()
	lacking := files < note.Files || note.ID != "" && note.ID != id
	if lacking && !s.SwitchFolder {
		return usage.Errorf("%s lacks results that this pipeline has stored in %s: give that folder as --out, or pass --switch-folder to store the rest here", s.Dir, note.Place)
	}
	if lacking || s.ledger.Former() { // an audit must not take results in another folder for lost ones
		s.ledger.Since = results.TimeStamp
		state, archived, err := s.ledger.State()
		if err != nil {
			return err
		}
		return s.write(ctx, new(waiting), state, archived)
	}
	return s.noteFolder(ctx)
}

// noteFolder comes between a commit and its acks.
func (s *Stage) noteFolder(ctx context.Context) error {
	stopping := ctx
	if ctx.Err() != nil {
		var cancel context.CancelFunc
		ctx, cancel = bus.Grace(ctx)
		defer cancel()
	}
	note := folderNote{Format: folderFormat, Place: s.leaseOwner()}
	note.ID, note.Files = s.writer.Position()
	revision, err := s.Bus.SwapJSON(ctx, folderKey, note, s.noteRevision)
	switch {
	case err == nil:
		s.noteRevision = revision
	case stopping.Err() != nil: // the rows are safe, and the note before this one names their folder too
		return nil
	case errors.Is(err, bus.ErrConflict):
		return errSinkReplaced
	}
	return err
}

func (s *Stage) keepsTables() bool { return s.Dir != "" || s.Handle == nil }

// leaseOwner names the folder, whose lock keeps out a second sink on it: so a restart need not wait for the lease.
func (s *Stage) leaseOwner() string {
	if !s.keepsTables() {
		return rand.Text()
	}
	host, _ := os.Hostname()
	folder, _ := filepath.Abs(s.Dir)
	return host + ":" + folder
}

// handOver gives the handler what is new in a result.
func (s *Stage) handOver(ctx context.Context, entry *ledger.Entry) error {
	if s.Handle == nil || len(entry.Trials) == 0 {
		return nil
	}
	if err := s.Handle(ctx, entry); err != nil {
		return fmt.Errorf("handle the findings in %q: %w", entry.Recording, err)
	}
	return nil
}
