package metrics

import (
	"fmt"
	"net"
	"net/http"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/acscflow/acscflow/internal/usage"
)

// Health collects the checks behind /healthz. The zero value is healthy.
type Health struct {
	mu     sync.Mutex
	checks map[string]func() error
}

// Set adds or replaces a named check.
func (h *Health) Set(name string, check func() error) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.checks == nil {
		h.checks = map[string]func() error{}
	}
	h.checks[name] = check
}

// ServeHTTP answers 200, or 503 with what is wrong.
func (h *Health) ServeHTTP(w http.ResponseWriter, _ *http.Request) {
	h.mu.Lock()
	defer h.mu.Unlock()
	for name, check := range h.checks {
		if err := check(); err != nil {
			http.Error(w, name+": "+err.Error(), http.StatusServiceUnavailable)
			return
		}
	}
	fmt.Fprintln(w, "ok")
}

// SplitAddress reads HOST:PORT, :PORT or PORT. Without a host it means loopback.
func SplitAddress(flag, address string) (host string, port int, err error) {
	if !strings.Contains(address, ":") {
		address = ":" + address
	}
	host, digits, err := net.SplitHostPort(address)
	if port, _ = strconv.Atoi(digits); err != nil || strconv.Itoa(port) != digits || port < 0 || port > 65535 {
		return "", 0, usage.Errorf("--%s %q is not an address: write HOST:PORT, or PORT for loopback", flag, address)
	}
	if host == "" {
		host = "127.0.0.1"
	}
	return host, port, nil
}

// Serve answers /metrics and /healthz until the server is closed. The server's Addr is the one in use.
func Serve(address string, health *Health) (*http.Server, error) {
	host, port, err := SplitAddress("metrics", address)
	if err != nil {
		return nil, err
	}
	listener, err := net.Listen("tcp", net.JoinHostPort(host, strconv.Itoa(port)))
	if err != nil {
		return nil, fmt.Errorf("cannot serve metrics: %w: choose another --metrics address", err)
	}
	mux := http.NewServeMux()
	mux.Handle("GET /metrics", promhttp.Handler())
	mux.Handle("GET /healthz", health)
	server := &http.Server{Addr: listener.Addr().String(), Handler: mux, ReadHeaderTimeout: 5 * time.Second}
	go func() { _ = server.Serve(listener) }() // it ends only when closed
	return server, nil
}
