package viewer

import (
	"context"
	"crypto/subtle"
	"embed"
	"encoding/json"
	"net/http"
	"path/filepath"

	"github.com/acscflow/acscflow/internal/results/names"
	"github.com/acscflow/acscflow/internal/results/report/web"
	"github.com/acscflow/acscflow/internal/usage"
)

//go:embed assets
var assets embed.FS

const longestRequest = 64 << 10 // bytes

// Handler serves the page to whoever has the token. host is the one that the server listens on.
// The page and its JSON come from one program, so they need no version.
func (v *Viewer) Handler(host, token string) http.Handler {
	mux := http.NewServeMux()
	mux.HandleFunc("GET /{$}", func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Type", "text/html; charset=utf-8")
		folder := filepath.Base(v.dir)
		_ = web.Write(w, web.Page{Title: folder + " · acscflow view", Assets: assets, Live: true, // it fails only if the browser has left
			Data: map[string]string{"Folder": folder}})
	})
	mux.Handle("POST /overview", answer(v, v.overviewIfChanged))
	mux.Handle("POST /picture", answer(v, v.picture))
	mux.Handle("POST /step", answer(v, v.step))
	mux.Handle("POST /name", answer(v, v.name))
	return web.Guard(host, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if token == "" || subtle.ConstantTimeCompare([]byte(r.URL.Query().Get("token")), []byte(token)) != 1 {
			http.Error(w, "this address lacks the viewer's token: open the one that `acscflow view` printed", http.StatusForbidden)
			return
		}
		mux.ServeHTTP(w, r)
	}))
}

// answer serves a function of JSON, and its error as text.
func answer[Question, Answer any](v *Viewer, reply func(context.Context, Question) (Answer, error)) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		var question Question
		if err := json.NewDecoder(http.MaxBytesReader(w, r.Body, longestRequest)).Decode(&question); err != nil {
			http.Error(w, "the request cannot be read: "+err.Error(), http.StatusBadRequest)
			return
		}
		text, err := func() ([]byte, error) {
			v.mu.Lock()
			defer v.mu.Unlock()
			result, err := reply(r.Context(), question)
			if err != nil {
				return nil, err
			}
			return json.Marshal(result)
		}()
		switch {
		case usage.Is(err):
			http.Error(w, err.Error(), http.StatusBadRequest)
		case err != nil:
			http.Error(w, err.Error(), http.StatusInternalServerError)
		default:
			w.Header().Set("Content-Type", "application/json")
			_, _ = w.Write(text)
		}
	}
}

// look asks for a recording's overview, unless the folder still has the stamp of the last one.
type look struct{ Recording, Stamp string }

func (v *Viewer) overviewIfChanged(_ context.Context, l look) (*overview, error) {
	if err := v.refresh(); err != nil || l.Stamp == v.stamp {
		return nil, err
	}
	return v.overview(l.Recording)
}

type naming struct {
	Model string
	Atom  int32
	Name  string
}

// name is the only request that writes. It returns the name as it was stored.
func (v *Viewer) name(_ context.Context, n naming) (string, error) {
	all, err := names.Assign(v.dir, names.Names{{Model: n.Model, Number: n.Atom}: n.Name})
	if err == nil {
		v.catalog.names = all
	}
	return all.Of(n.Model, n.Atom), err
}
