package metrics

import (
	"context"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"github.com/rs/zerolog"

	"github.com/acscflow/acscflow/internal/usage"
)

const (
	watchEvery = 250 * time.Millisecond
	// A process that has yet to pass a check is only starting, for this long.
	startGrace = 10 * time.Second
)

var (
	healthy = promauto.NewGauge(prometheus.GaugeOpts{Namespace: "acscflow", Name: "healthy", Help: "1 while /healthz answers 200."})
	failing = promauto.NewGaugeVec(prometheus.GaugeOpts{Namespace: "acscflow", Name: "check_failing", Help: "1 while a check of /healthz fails."},
		[]string{"check"})
)

// Health collects the checks behind /healthz. The zero value is healthy.
type Health struct {
	mu     sync.Mutex
	checks map[string]func() error
}

// Set adds or replaces a named check, which must not block.
func (h *Health) Set(name string, check func() error) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.checks == nil {
		h.checks = map[string]func() error{}
	}
	h.checks[name] = check
}

// look runs the checks, sets their metrics, and returns each one's result.
func (h *Health) look() map[string]error {
	h.mu.Lock()
	defer h.mu.Unlock()
	results, worst := map[string]error{}, 0.0
	for name, check := range h.checks {
		value := 0.0
		if results[name] = check(); results[name] != nil {
			value, worst = 1, 1
		}
		failing.WithLabelValues(name).Set(value)
	}
	healthy.Set(1 - worst)
	return results
}

// ServeHTTP answers 200, or 503 with a line for each check that fails.
func (h *Health) ServeHTTP(w http.ResponseWriter, _ *http.Request) {
	var faults []string
	results := h.look()
	for _, name := range slices.Sorted(maps.Keys(results)) {
		if results[name] != nil {
			faults = append(faults, name+": "+results[name].Error())
		}
	}
	if len(faults) > 0 {
		http.Error(w, strings.Join(faults, "\n"), http.StatusServiceUnavailable)
		return
	}
	fmt.Fprintln(w, "ok")
}

// Watch logs each check that begins to fail or passes again, until the context ends.
func (h *Health) Watch(ctx context.Context) {
	log, began := zerolog.Ctx(ctx), time.Now()
	passed, reported := map[string]bool{}, map[string]bool{}
	every(ctx, watchEvery, func() {
		for name, err := range h.look() {
			switch {
			case ctx.Err() != nil: // the process is stopping
			case err == nil && reported[name]:
				log.Info().Str("check", name).Msg("healthy again")
				reported[name] = false
			case err != nil && !reported[name] && (passed[name] || time.Since(began) > startGrace):
				log.Warn().Str(usage.CodeKey, "unhealthy").Str("check", name).Err(err).Msg("not healthy")
				reported[name] = true
			}
			passed[name] = passed[name] || err == nil
		}
	})
}

func every(ctx context.Context, period time.Duration, do func()) {
	ticker := time.NewTicker(period)
	defer ticker.Stop()
	for ctx.Err() == nil {
		do()
		select {
		case <-ctx.Done():
		case <-ticker.C:
		}
	}
}
