package pipeline

import (
	"context"
	"errors"
	"fmt"

	"github.com/acscflow/acscflow/internal/transport/bus"
)

var errTooLarge = errors.New("shorten --trial-length, or raise the broker's max_payload")

// publishSplit publishes trials as one message, or as several if one would be too large for the broker.
// A file's trials are stored ones, and give way to live ones.
// encode is told whether its part is the last. A trial that is too large alone is left out, and gives errTooLarge.
func publishSplit[T any](ctx context.Context, b *bus.Bus, subject string, stored bool, trials []T, encode func(part []T, last bool) ([]byte, error)) (leftOut error) {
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
			leftOut = fmt.Errorf("one trial takes %d bytes on %s, and a message holds %d: %w", len(data), subject, b.MaxPayload(), errTooLarge)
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
