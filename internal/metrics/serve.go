package metrics

import (
	"fmt"
	"net"
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/acscflow/acscflow/internal/usage"
)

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
	page := promhttp.Handler()
	mux.HandleFunc("GET /metrics", func(w http.ResponseWriter, r *http.Request) {
		health.look()
		page.ServeHTTP(w, r)
	})
	mux.Handle("GET /healthz", health)
	server := &http.Server{Addr: listener.Addr().String(), Handler: mux, ReadHeaderTimeout: 5 * time.Second}
	go func() { _ = server.Serve(listener) }() // it ends only when closed
	return server, nil
}
