package watch

import (
	"embed"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"os"
	"slices"
	"strings"

	"github.com/acscflow/acscflow/internal/results/report/web"
)

//go:embed assets
var assets embed.FS

// Handler serves the page and its state, and nothing that changes anything. host is the one that the server listens on.
func (b *Board) Handler(host string) http.Handler {
	mux := http.NewServeMux()
	mux.HandleFunc("GET /{$}", func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Type", "text/html; charset=utf-8")
		_ = web.Write(w, web.Page{Title: "acscflow watch", Assets: assets, Live: true, // it fails only if the browser has left
			Data: map[string]any{"Trials": trialsShown}})
	})
	mux.HandleFunc("GET /state", func(w http.ResponseWriter, _ *http.Request) {
		state, err := b.state()
		if err != nil {
			http.Error(w, err.Error(), http.StatusInternalServerError)
			return
		}
		w.Header().Set("Content-Type", "application/json")
		_, _ = w.Write(state)
	})

	names := []string{"localhost", host}
	if machine, err := os.Hostname(); err == nil && !IsLoopback(host) {
		names = append(names, machine)
	}
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		// Another site can point a name of its own at this address, and would then read the page as its own.
		asked := (&url.URL{Host: r.Host}).Hostname()
		if net.ParseIP(asked) == nil && !slices.ContainsFunc(names, func(name string) bool { return strings.EqualFold(name, asked) }) {
			http.Error(w, "this page does not answer to that host name: use its IP address, or give the name in --listen", http.StatusForbidden)
			return
		}
		w.Header().Set("Cache-Control", "no-store")
		w.Header().Set("X-Content-Type-Options", "nosniff")
		w.Header().Set("X-Frame-Options", "DENY")
		mux.ServeHTTP(w, r)
	})
}

// IsLoopback reports whether only this machine can reach a host.
func IsLoopback(host string) bool {
	address, err := netip.ParseAddr(host)
	return host == "localhost" || err == nil && address.IsLoopback()
}
