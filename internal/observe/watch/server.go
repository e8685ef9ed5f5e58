package watch

import (
	"embed"
	"net/http"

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
	return web.Guard(host, mux)
}
