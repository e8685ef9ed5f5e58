package fitter

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"sync"
	"time"

	"github.com/nats-io/nats.go/jetstream"
	"github.com/rs/zerolog"

	"github.com/acscflow/acscflow/internal/transport/bus"
	"github.com/acscflow/acscflow/internal/usage"
	"github.com/acscflow/acscflow/pipeline/internal/sent"
	"github.com/acscflow/acscflow/schemas"
)

const (
	// A batch that came this often is watched: a fitter notes each attempt at it before it starts.
	suspectDeliveries = 3
	mostAttempts      = 8
	attemptsFormat    = 1
	attemptSlots      = 64
)

// job is a batch that this fitter has taken and not acked.
type job struct {
	msg        jetstream.Msg
	sequence   uint64
	deliveries uint64
	batch      *schemas.Batch
	bytes      int
}

// jobQueue pulls one batch at a time, so that work spreads evenly, and tells the broker that those it holds are in hand.
type jobQueue struct {
	bus      Bus
	consumer jetstream.Consumer
	request  jetstream.MessageBatch // for one batch, while it is unanswered
	stop     context.CancelFunc
	wake     chan struct{}

	lastSequence uint64
	crowded      bool // others were waiting behind the last batch
	shared       bool // another fitter has taken a batch from between two of ours

	mu   sync.Mutex
	held map[uint64]*job // by sequence
}

func openJobQueue(ctx context.Context, b Bus) (*jobQueue, error) {
	consumer, err := b.FitterQueue(ctx)
	if err != nil {
		return nil, err
	}
	q := &jobQueue{bus: b, consumer: consumer, held: map[uint64]*job{}, wake: make(chan struct{}, 1)}
	ctx, q.stop = context.WithCancel(ctx)
	go func() {
		for bus.Sleep(ctx, b.Failover()/4) == nil {
			q.each(jetstream.Msg.InProgress)
		}
	}()
	go q.rescueStranded(ctx)
	return q, nil
}

// rescueStranded queues a batch again that the broker keeps but no longer offers. If it was coded, the sink drops the second result.
func (q *jobQueue) rescueStranded(ctx context.Context) {
	for suspect := uint64(0); bus.Sleep(ctx, q.bus.Failover()) == nil; {
		attempt, cancel := context.WithTimeout(ctx, 5*time.Second)
		msg, _ := q.bus.Stranded(attempt) // or else the next look finds it
		if msg != nil && msg.Sequence == suspect && q.bus.Requeue(attempt, msg) == nil {
			zerolog.Ctx(ctx).Warn().Str(usage.CodeKey, "batch_requeued").Str("subject", msg.Subject).Msg("queued a batch again that the broker no longer offered")
		}
		if msg != nil {
			suspect = msg.Sequence
		}
		cancel()
	}
}

// each sends a signal for every held job. One that is lost only has a batch coded twice.
func (q *jobQueue) each(signal func(jetstream.Msg) error) {
	q.mu.Lock()
	defer q.mu.Unlock()
	for _, j := range q.held {
		_ = signal(j.msg)
	}
}

// close hands unfinished jobs back at once.
func (q *jobQueue) close() {
	q.stop()
	q.bus.HandBack(q.request) // first, since an open request would take the others again
	q.each(jetstream.Msg.Nak)
}

// next returns a job, or nil if none came in time.
func (q *jobQueue) next(ctx context.Context, wait time.Duration) (*job, error) {
	msg, err := q.receive(ctx, wait)
	if msg == nil {
		q.crowded = q.crowded && wait <= 0
		return nil, err
	}
	meta, err := msg.Metadata()
	if err != nil {
		return nil, err
	}
	j := &job{msg: msg, sequence: meta.Sequence.Stream, deliveries: meta.NumDelivered}
	q.shared = q.shared || q.lastSequence > 0 && j.sequence > q.lastSequence+1
	q.lastSequence, q.crowded = max(q.lastSequence, j.sequence), meta.NumPending > 0
	q.mu.Lock()
	_, parked := q.held[j.sequence]
	if !parked {
		q.held[j.sequence] = j
	}
	q.mu.Unlock()
	if parked {
		return nil, nil
	}
	data, err := q.bus.Whole(ctx, bus.Trials, msg.Headers(), msg.Data())
	if errors.Is(err, bus.ErrSuperseded) {
		return nil, q.ack(ctx, j)
	} else if err != nil {
		return nil, err
	}
	j.bytes = len(data)
	if j.batch, err = bus.Decode(msg.Headers(), data, schemas.DecodeBatch); err != nil {
		return nil, q.reject(ctx, j, err)
	}
	return j, nil
}

// receive leaves its request open when it stops waiting. A batch sent to one that was given up would lie idle for a whole Failover.
func (q *jobQueue) receive(ctx context.Context, wait time.Duration) (msg jetstream.Msg, err error) {
	if q.ask(); q.request == nil { // the broker is away, which the connection reports
		return nil, bus.Sleep(ctx, 100*time.Millisecond)
	}
	select { // a batch that has come goes before a wait that is over
	case msg = <-q.request.Messages():
		return q.answered(ctx, msg)
	default:
	}
	select {
	case <-ctx.Done():
	case <-time.After(wait):
	case <-q.wake:
	case msg = <-q.request.Messages():
		return q.answered(ctx, msg)
	}
	return nil, ctx.Err()
}

// ask opens a request for one batch, unless one is open.
func (q *jobQueue) ask() {
	if q.request != nil {
		return
	}
	if request, err := q.consumer.Fetch(1, jetstream.FetchMaxWait(time.Second)); err == nil {
		q.request = request
	}
}

func (q *jobQueue) answered(ctx context.Context, msg jetstream.Msg) (jetstream.Msg, error) {
	refused := msg == nil && q.request.Error() != nil
	if q.request = nil; refused {
		return nil, bus.Sleep(ctx, 100*time.Millisecond)
	}
	return msg, ctx.Err()
}

// pause waits without asking for a job.
func (q *jobQueue) pause(ctx context.Context, wait time.Duration) error {
	select {
	case <-ctx.Done():
	case <-time.After(wait):
	case <-q.wake:
	}
	return ctx.Err()
}

// wakeUp cuts a wait short.
func (q *jobQueue) wakeUp() {
	select {
	case q.wake <- struct{}{}:
	default:
	}
}

// attempt codes a batch, unless fitters keep dying on it. Deliveries alone prove nothing:
// a batch that is parked, or whose result waits for room, comes again with every restart.
func (q *jobQueue) attempt(ctx context.Context, j *job, code func() error) error {
	if j.deliveries <= suspectDeliveries {
		return code()
	}
	if unfinished, err := q.countAttempts(ctx, j, +1); err != nil {
		return err
	} else if unfinished > mostAttempts {
		return unusable{fmt.Errorf("%d fitters died while they were coding it", mostAttempts)}
	}
	err := code()
	last, cancel := bus.Grace(ctx)
	defer cancel()
	_, _ = q.countAttempts(last, j, -1) // or else this one counts as a death
	return err
}

func (q *jobQueue) countAttempts(ctx context.Context, j *job, change int) (int, error) {
	var noted struct {
		Format   int
		Sequence uint64
		Attempts int
	}
	key := "attempts." + strconv.FormatUint(j.sequence%attemptSlots, 10)
	revision, err := q.bus.GetJSON(ctx, key, attemptsFormat, &noted)
	if err != nil {
		return 0, err
	}
	if noted.Sequence != j.sequence {
		noted.Format, noted.Sequence, noted.Attempts = attemptsFormat, j.sequence, 0
	}
	noted.Attempts += change
	if _, err = q.bus.SwapJSON(ctx, key, noted, revision); errors.Is(err, bus.ErrConflict) {
		err = nil
	}
	return noted.Attempts, err
}

func (q *jobQueue) ack(ctx context.Context, j *job) error {
	if err := q.bus.Release(ctx, bus.Trials, j.msg.Headers()); err != nil {
		return err
	}
	q.mu.Lock()
	defer q.mu.Unlock()
	delete(q.held, j.sequence)
	_ = j.msg.Ack() // if it is lost, the sink drops the second result
	return nil
}

func (q *jobQueue) reject(ctx context.Context, j *job, reason error) error {
	if err := q.bus.DeadLetter(ctx, bus.Trials, j.msg, reason); err != nil {
		return err
	}
	if err := sent.NoteRefusal(ctx, q.bus, j.msg.Subject(), reason); err != nil {
		return err
	}
	return q.ack(ctx, j)
}
