package results

import (
	"fmt"
	"net"
	"net/http"
	"strconv"
	"time"

	"github.com/acscflow/acscflow/internal/metrics"
)

// pageServer serves a page until it is closed.
type pageServer struct {
	host     string // as --listen gave it
	listener net.Listener
	server   http.Server
}

// listen takes the value of --listen.
func listen(address string) (*pageServer, error) {
	host, port, err := metrics.SplitAddress("listen", address)
	if err != nil {
		return nil, err
	}
	listener, err := net.Listen("tcp", net.JoinHostPort(host, strconv.Itoa(port)))
	if err != nil {
		return nil, fmt.Errorf("cannot serve the page: %w: choose another --listen address", err)
	}
	return &pageServer{host: host, listener: listener, server: http.Server{ReadHeaderTimeout: 5 * time.Second}}, nil
}

// serve returns at once, with the page's address.
func (p *pageServer) serve(handler http.Handler) string {
	p.server.Handler = handler
	go func() { _ = p.server.Serve(p.listener) }() // it ends only when closed
	return fmt.Sprintf("http://%s/", p.listener.Addr())
}

func (p *pageServer) close() { _ = p.server.Close() } // nothing is left to send
