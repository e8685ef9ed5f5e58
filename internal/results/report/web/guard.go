package web

import (
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"os"
	"slices"
	"strings"
)

// Guard keeps other sites from reading, framing or posting to a page's server. host is the one that it listens on.
func Guard(host string, next http.Handler) http.Handler {
	names := []string{"localhost", host}
	if machine, err := os.Hostname(); err == nil && !IsLoopback(host) {
		names = append(names, machine)
	}
	next = http.NewCrossOriginProtection().Handler(next)
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		// Another site can point a name of its own at this address, and would then read the page as its own.
		asked := (&url.URL{Host: r.Host}).Hostname()
		if net.ParseIP(asked) == nil && !slices.ContainsFunc(names, func(name string) bool { return strings.EqualFold(name, asked) }) {
			http.Error(w, "this page does not answer to that host name: use its IP address, or give the name in --listen", http.StatusForbidden)
			return
		}
		w.Header().Set("Cache-Control", "no-store")
		w.Header().Set("Referrer-Policy", "same-origin")
		w.Header().Set("X-Content-Type-Options", "nosniff")
		w.Header().Set("X-Frame-Options", "DENY")
		next.ServeHTTP(w, r)
	})
}

// IsLoopback reports whether only this machine can reach a host.
func IsLoopback(host string) bool {
	address, err := netip.ParseAddr(host)
	return host == "localhost" || err == nil && address.IsLoopback()
}
