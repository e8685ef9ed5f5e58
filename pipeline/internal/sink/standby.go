package sink

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/rs/zerolog"

	"github.com/acscflow/acscflow/internal/results/store"
	"github.com/acscflow/acscflow/internal/transport/bus"
	"github.com/acscflow/acscflow/internal/usage"
)

const leaseKey = "sink"

// takeOver opens the folder and takes the pipeline's lease. The context that it returns ends if that is lost.
func (s *Stage) takeOver(ctx context.Context) (*bus.Lease, context.Context, error) {
	if s.Standby {
		return s.standBy(ctx)
	}
	if err := s.open(); err != nil {
		return nil, ctx, err
	}
	lease, leased, err := s.Bus.AwaitLease(ctx, leaseKey, s.leaseOwner())
	if lease == nil {
		s.close()
		err = cmp.Or(err, errors.New("another sink is storing this pipeline's results, and a second would split them: stop it first, or pass --standby"))
	}
	return lease, leased, err
}

// standBy waits until no other sink has the lease or the folder. One that is suspended keeps the folder, since it may yet write.
func (s *Stage) standBy(ctx context.Context) (*bus.Lease, context.Context, error) {
	if err := s.checkStandbyFolder(ctx); err != nil {
		return nil, ctx, err
	}
	defer s.Bus.Attend(ctx, "standby")()
	zerolog.Ctx(ctx).Info().Msg("standing by")
	owner, vacancy := s.leaseOwner(), s.waits.Begin(s.Bus.Failover())
	defer func() { vacancy.End() }()
	for {
		holder, err := s.Bus.Holder(ctx, leaseKey)
		if err != nil {
			return nil, ctx, err
		}
		if holder != "" {
			vacancy.End()
			vacancy = s.waits.Begin(s.Bus.Failover())
		}
		if holder == "" || holder == owner { // on one machine, the folder's lock tells of a death sooner than the lease
			switch lease, leased, err := s.tryTakeOver(ctx, owner); {
			case errors.Is(err, store.ErrLocked):
				vacancy.Because(fmt.Errorf("no sink is working, and a process still has %s locked: end that one", s.Dir))
			case lease != nil || err != nil:
				return lease, leased, err
			}
		}
		if err := bus.Sleep(ctx, min(s.Bus.Failover()/10, time.Second)); err != nil {
			return nil, ctx, err
		}
	}
}

func (s *Stage) tryTakeOver(ctx context.Context, owner string) (*bus.Lease, context.Context, error) {
	if err := s.open(); err != nil {
		return nil, ctx, err
	}
	lease, leased, err := s.Bus.TryLease(ctx, leaseKey, owner)
	if lease == nil {
		s.close()
	} else {
		zerolog.Ctx(ctx).Info().Msg("taking over the folder")
	}
	return lease, leased, err
}

// checkStandbyFolder finds a wrong --out now, and not on the night when the standby is needed.
func (s *Stage) checkStandbyFolder(ctx context.Context) error {
	var note folderNote
	if _, err := s.Bus.GetJSON(ctx, folderKey, folderFormat, &note); err != nil {
		return err
	}
	if s.keepsTables() && !s.SwitchFolder && note.ID != "" && note.ID != store.FolderID(s.Dir) {
		return usage.Errorf("%s is not the folder in which this pipeline stores its results, %s: give a standby that very folder", s.Dir, note.Place)
	}
	return nil
}
