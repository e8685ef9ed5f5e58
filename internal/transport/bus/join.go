package bus

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/acscflow/acscflow/internal/usage"
)

const (
	agreementKey    = "pipeline"
	agreementFormat = 1
)

// ErrNoPipeline means that no stage has run on the broker yet.
var ErrNoPipeline = errors.New("the broker holds no pipeline yet: start a stage on it")

// Agreement is what a pipeline's processes have settled on. It lasts until a reset.
type Agreement struct {
	Format   int               `json:"format"`
	ID       string            `json:"id"`
	Settings map[string]string `json:"settings"` // flag name to value
	// Defaults is the edition of the flags' defaults: absent up to release c07b468.
	Defaults int `json:"defaults,omitempty"`
}

// Join makes the pipeline's streams if need be, and adds this process's claims to the agreed settings.
// A claim that contradicts an earlier one is a usage error.
func (b *Bus) Join(ctx context.Context, claims map[string]string) error {
	if err := b.createStreams(ctx); err != nil {
		return err
	}
	if _, err := b.FitterQueue(ctx); err != nil {
		return err
	}
	if err := b.Retry(ctx, "open the pipeline's state", b.openBuckets); err != nil {
		return err
	}
	for {
		agreement, revision, err := b.agreement(ctx)
		if err != nil {
			return err
		}
		agreement.dropFormerDefaults()
		for _, name := range slices.Sorted(maps.Keys(claims)) {
			if agreed, ok := agreement.Settings[name]; ok && agreed != claims[name] {
				return usage.Errorf("this process has --%s=%q, but the pipeline on this broker has --%[1]s=%[3]q: give every process the same settings, or start anew with `acscflow reset`",
					name, claims[name], agreed)
			}
		}
		before := len(agreement.Settings)
		maps.Copy(agreement.Settings, claims)
		if revision == 0 || len(agreement.Settings) > before {
			_, err = b.SwapJSON(ctx, agreementKey, agreement, revision)
		}
		if !errors.Is(err, ErrConflict) {
			b.id = agreement.ID
			return err
		}
	}
}

// dropFormerDefaults lets the next claim decide the settings whose default has changed since an earlier release agreed on them.
func (a *Agreement) dropFormerDefaults() {
	firstRelease := a.Settings["threshold"] == ""
	if a.Defaults == 0 && a.Settings["atoms"] == "3" {
		delete(a.Settings, "atoms")
	}
	if a.Defaults == 0 && a.Settings["preset"] == "spindles" && a.Settings["threshold"] == "5" {
		delete(a.Settings, "threshold")
	}
	if a.Defaults = 1; !firstRelease {
		return
	}
	if a.Settings["reg"] == "0.3" {
		delete(a.Settings, "reg")
	}
	if a.Settings["preset"] == "spindles" && a.Settings["highpass"] == "9" && a.Settings["lowpass"] == "18" {
		delete(a.Settings, "highpass")
		delete(a.Settings, "lowpass")
	}
}

// Observe opens an existing pipeline for reading, and returns its agreement, or ErrNoPipeline.
func (b *Bus) Observe(ctx context.Context) (*Agreement, error) {
	if err := b.openBuckets(ctx); errors.Is(err, jetstream.ErrBucketNotFound) {
		return nil, ErrNoPipeline
	} else if err != nil {
		return nil, fmt.Errorf("open the pipeline's state: %w", err)
	}
	return b.Agreement(ctx)
}

// Agreement returns the settings agreed so far.
func (b *Bus) Agreement(ctx context.Context) (*Agreement, error) {
	agreement, _, err := b.agreement(ctx)
	return agreement, err
}

func (b *Bus) openBuckets(ctx context.Context) error {
	state, err := b.JS.KeyValue(ctx, stateBucket)
	if err != nil {
		return err
	}
	leases, err := b.JS.KeyValue(ctx, leaseBucket)
	if err != nil || b.state != nil {
		return err
	}
	stream, err := b.JS.Stream(ctx, "KV_"+stateBucket)
	if err == nil {
		b.state, b.stateStream, b.leases = state, stream, leases
	}
	return err
}

func (b *Bus) agreement(ctx context.Context) (*Agreement, uint64, error) {
	agreement := &Agreement{Format: agreementFormat, ID: rand.Text(), Settings: map[string]string{}}
	revision, err := b.GetJSON(ctx, agreementKey, agreementFormat, agreement)
	return agreement, revision, err
}

var errReplaced = errors.New("the broker no longer holds this pipeline: it was reset, or restarted without its store; start the stages again")

// checkMembership is one attempt to see that the broker's pipeline is still the one that this process joined.
func (b *Bus) checkMembership(ctx context.Context) error {
	entry, err := b.state.Get(ctx, agreementKey)
	if err != nil {
		return err
	}
	var agreement Agreement
	if json.Unmarshal(entry.Value(), &agreement) != nil || agreement.ID != b.id {
		return final{errReplaced}
	}
	return nil
}

// Guard returns an error once the broker has lost or reset the pipeline that this process joined, since going on
// would mix two pipelines, or once a queue has been changed so that it loses data. It returns nil when the context ends.
// Meanwhile it warns of stages of other releases.
func (b *Bus) Guard(ctx context.Context) error {
	warned := map[string]bool{}
	b.warnOfMismatches(ctx, warned)
	// A cluster's node may deny a stream for a moment after it starts.
	for denials, look := 0, 1; Sleep(ctx, min(b.failover/2, 5*time.Second)) == nil; look++ {
		attempt, cancel := context.WithTimeout(ctx, time.Second)
		err := b.checkMembership(attempt)
		cancel()
		switch {
		case err == nil:
			denials = 0
			if look%6 == 0 {
				b.warnOfMismatches(ctx, warned)
			}
			if err := b.checkQueues(ctx); err != nil {
				return err
			}
		case errors.Is(err, jetstream.ErrKeyNotFound) || errors.Is(err, jetstream.ErrStreamNotFound):
			denials++
		}
		if denials == 3 || errors.As(err, new(final)) {
			return errReplaced
		}
	}
	return nil
}
