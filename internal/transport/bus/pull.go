package bus

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// puller asks a consumer for a few messages at a time, within the limits that the server has set on it.
// The client's own iterator hides a refused request, and asks again for ever when a message is larger than its byte limit,
// as one is that was queued under a larger max_payload.
type puller struct {
	conn         *nats.Conn
	subscription *nats.Subscription
	inbox        chan *nats.Msg
	timer        *time.Timer
	subject      string
	replyPrefix  string

	messages, bytes int // of each request
	mostBytes       int // that the server allows in one; 0 for any
	expiry          time.Duration
	// A frugal puller asks for one message at a time, and for up to mostMessages only while a backlog waits.
	frugal       bool
	mostMessages int

	requests                int
	messagesLeft, bytesLeft int // of the open request
	renewAt                 time.Time
	lapsed                  bool // no request was open for a while, although messages may have been waiting
}

func newPuller(b *Bus, consumer *jetstream.ConsumerInfo, messages int, frugal bool) (p *puller, err error) {
	limits := consumer.Config
	p = &puller{
		conn: b.Conn, inbox: make(chan *nats.Msg, 2*messages+8), timer: time.NewTimer(0),
		subject:     jetstream.DefaultAPIPrefix + "CONSUMER.MSG.NEXT." + consumer.Stream + "." + consumer.Name,
		replyPrefix: b.Conn.NewInbox() + ".",
		messages:    atMost(messages, limits.MaxRequestBatch),
		bytes:       atMost(int(b.Conn.MaxPayload())+4096, limits.MaxRequestMaxBytes),
		mostBytes:   limits.MaxRequestMaxBytes,
		expiry:      atMost(max(b.failover, 2*time.Second), limits.MaxRequestExpires),
	}
	if p.frugal, p.mostMessages = frugal, p.messages; frugal {
		p.messages = 1
	}
	if p.subscription, err = b.Conn.ChanSubscribe(p.replyPrefix+"*", p.inbox); err != nil {
		return nil, err
	}
	p.request()
	return p, nil
}

// atMost applies a server's limit, which is not positive if there is none.
func atMost[T int | int64 | time.Duration](wanted, limit T) T {
	if limit > 0 {
		return min(wanted, limit)
	}
	return wanted
}

func (p *puller) reply() string { return p.replyPrefix + strconv.Itoa(p.requests) }

func (p *puller) request() {
	p.requests++
	p.messagesLeft, p.bytesLeft = p.messages, p.bytes
	p.renewAt = time.Now().Add(p.expiry + time.Second)
	body := fmt.Appendf(nil, `{"batch":%d,"max_bytes":%d,"expires":%d}`, p.messages, p.bytes, p.expiry.Nanoseconds())
	_ = p.conn.PublishRequest(p.subject, p.reply(), body) // one that is lost is renewed
}

// next returns a message, or nil if none came in time.
func (p *puller) next(ctx context.Context, wait time.Duration) (*nats.Msg, error) {
	p.timer.Reset(wait)
	for {
		select {
		case <-ctx.Done():
			return nil, ctx.Err()
		case <-p.timer.C:
			if len(p.inbox) == 0 && time.Now().After(p.renewAt) {
				p.lapsed = true
				p.request()
			}
			return nil, nil
		case msg := <-p.inbox:
			if msg.Reply != "" {
				p.count(msg)
				return msg, nil
			}
			if err := p.heed(ctx, msg); err != nil {
				return nil, err
			}
		}
	}
}

// count asks for more as soon as a request is filled, so that they travel while the caller works.
func (p *puller) count(msg *nats.Msg) {
	p.messagesLeft--
	p.bytesLeft -= msg.Size()
	if p.messagesLeft > 0 && p.bytesLeft > 0 {
		return
	}
	if meta, err := msg.Metadata(); err == nil && p.frugal {
		p.messages = int(min(2*meta.NumPending+1, uint64(p.mostMessages)))
	}
	p.lapsed = true
	p.request()
}

// heed acts on the server's reason for ending a request.
func (p *puller) heed(ctx context.Context, status *nats.Msg) error {
	if status.Subject != p.reply() {
		return nil
	}
	unsent, err := strconv.Atoi(status.Header.Get("Nats-Pending-Messages"))
	if err != nil {
		unsent = p.messagesLeft
	}
	switch code, reason := status.Header.Get("Status"), status.Header.Get("Description"); {
	case reason == "Batch Completed":
	case code == "408": // it expired
		p.lapsed = p.lapsed || time.Now().After(p.renewAt)
		p.giveUp(unsent)
	case reason == "Message Size Exceeds MaxBytes" && unsent < p.messages:
		p.lapsed = true
		p.giveUp(unsent)
	case reason == "Message Size Exceeds MaxBytes" && p.bytes != p.mostBytes:
		p.bytes = atMost(2*p.bytes, p.mostBytes)
		p.request()
	case code == "503" || reason == "Leadership Change" || reason == "Server Shutdown":
		p.renewAt = time.Now().Add(p.expiry / 8)
	case reason == "Consumer Deleted":
		return errors.New("its consumer was deleted")
	default:
		_ = Sleep(ctx, time.Second) // the next feed will be refused too
		return fmt.Errorf("the broker refuses to deliver: %s %s", code, reason)
	}
	return nil
}

// giveUp asks again once the messages that were sent are here. In a cluster, they can come after the end of their request.
func (p *puller) giveUp(unsent int) {
	p.messagesLeft -= unsent
	if p.messagesLeft <= 0 {
		p.request()
	}
}

func (p *puller) close() {
	_ = p.subscription.Unsubscribe() // it fails only if it has ended
}
