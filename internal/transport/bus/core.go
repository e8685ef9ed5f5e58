package bus

import (
	"context"

	"github.com/nats-io/nats.go"
)

// These calls bypass JetStream: nothing is stored, and nothing is tried again.

// Tell publishes a message for whoever is listening now.
func (b *Bus) Tell(msg *nats.Msg) { _ = b.Conn.PublishMsg(msg) } // it may be lost on the way too

// Listen calls hear with what is told on a subject, until stop is called.
func (b *Bus) Listen(subject string, hear func(data []byte)) (stop func(), err error) {
	subscription, err := b.Conn.Subscribe(subject, func(msg *nats.Msg) { hear(msg.Data) })
	return func() { _ = subscription.Unsubscribe() }, err
}

// Ask returns the first answer to a question.
func (b *Bus) Ask(ctx context.Context, subject, question string) (string, error) {
	reply, err := b.Conn.RequestWithContext(ctx, subject, []byte(question))
	if err != nil {
		return "", err
	}
	return string(reply.Data), nil
}

// Answer replies to Ask until stop is called.
func (b *Bus) Answer(subject string, answer func(question string) string) (stop func(), err error) {
	subscription, err := b.Conn.Subscribe(subject, func(msg *nats.Msg) {
		_ = msg.Respond([]byte(answer(string(msg.Data)))) // or else it is asked again
	})
	return func() { _ = subscription.Unsubscribe() }, err
}
