package report

import "io/fs"

// run and signal stand for internal/runinfo until it lands.
type run struct {
	Command, Warnings []string
	Version           string
	Open              func(recording string) (signal, error)
}

type signal interface {
	Read(channel string, first int64, dst []float64) error
	Close() error
}

var loadRun = func(string) (*run, error) { return nil, fs.ErrNotExist }
