package rig

import (
	"io"
	"net/http"
	"strconv"
	"strings"
)

// Get returns the status and body of a page at the process's --metrics address. The status is 0 if it does not answer.
func (p *Process) Get(path string) (status int, body string) {
	response, err := http.Get("http://" + p.Metrics + path)
	if err != nil {
		return 0, ""
	}
	defer response.Body.Close()
	data, _ := io.ReadAll(response.Body) // the process may be killed meanwhile
	return response.StatusCode, string(data)
}

// Metric returns the value of a Prometheus metric without labels.
func (p *Process) Metric(name string) (value float64) {
	p.t.Helper()
	Await(p.t, "the metric "+name+" of "+p.String(), func() bool {
		if !p.Running() {
			p.t.Fatalf("%s has ended", p)
		}
		_, page := p.Get("/metrics")
		_, rest, _ := strings.Cut(page, "\n"+name+" ")
		text, _, _ := strings.Cut(rest, "\n")
		var err error
		value, err = strconv.ParseFloat(text, 64)
		return err == nil
	})
	return value
}

// AwaitMetric returns once a metric has reached a value.
func (p *Process) AwaitMetric(name string, least float64) {
	p.t.Helper()
	Await(p.t, name+" of "+p.String()+" to rise", func() bool { return p.Metric(name) >= least })
}
