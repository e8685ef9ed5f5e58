package bus

import (
	"context"
	"errors"
	"fmt"
)

// Publisher is what PublishSplit needs of a bus.
type Publisher interface {
	MaxPayload() int
	Publish(ctx context.Context, subject string, data []byte) error
	PublishStored(ctx context.Context, subject string, data []byte) error
}

// ErrTooLarge means that one trial does not fit a message.
var ErrTooLarge = errors.New("shorten --trial-length, or raise the broker's max_payload")

// PublishSplit publishes trials as one message, or as several if one would be too large for the broker.
// A file's trials are stored ones, and give way to live ones.
// encode is told whether its part is the last. A trial that is too large alone is left out, and gives ErrTooLarge.
func PublishSplit[T any](ctx context.Context, b Publisher, subject string, stored bool, trials []T, encode func(part []T, last bool) ([]byte, error)) (leftOut error) {
	publish := b.Publish
	if stored {
		publish = b.PublishStored
	}
	for size := len(trials); len(trials) > 0; {
		size = min(size, len(trials))
		data, err := encode(trials[:size], size == len(trials))
		switch {
		case err != nil:
			return err
		case len(data) > b.MaxPayload() && size == 1:
			leftOut = fmt.Errorf("one trial takes %d bytes on %s, and a message holds %d: %w", len(data), subject, b.MaxPayload(), ErrTooLarge)
			trials = trials[1:]
			continue
		case len(data) > b.MaxPayload():
			size /= 2
			continue
		}
		if err := publish(ctx, subject, data); err != nil {
			return err
		}
		trials = trials[size:]
	}
	return leftOut
}
