// Package given holds the atoms of --dictionary, and chooses those that a model starts from.
package given

import (
	"math"
	"slices"

	"github.com/acscflow/acscflow/acsc"
)

// File is the newest dictionary of each model in an output folder, or the one in an array.
type File struct {
	Path     string
	Digest   string            // of the atoms, λ and whitening
	Defaults map[string]string // flag name to value

	Entries []Entry
}

// Entry is one model's dictionary.
type Entry struct {
	Model   string
	RateHz  float64 // 0 for an array, which states none
	Version int64
	Group   []string `json:",omitempty"` // the channels, if the tables name them
	// Labels has the atoms' names by their numbers. They are no part of the digest, so a pipeline outlasts a change of names.
	Labels map[int32]string `json:"-"`
	acsc.Dictionary
}

// MostAtoms returns the size of the largest dictionary.
func (f *File) MostAtoms() (most int) {
	for _, e := range f.Entries {
		most = max(most, len(e.Atoms))
	}
	return most
}

// Rateless reports whether the atoms came as an array, without a rate.
func (f *File) Rateless() bool { return f.Entries[0].RateHz == 0 }

// OnlyRate returns the rate that all the atoms have, or 0.
func (f *File) OnlyRate() float64 {
	rate := f.Entries[0].RateHz
	if slices.ContainsFunc(f.Entries, func(e Entry) bool { return !sameRate(e.RateHz, rate) }) {
		return 0
	}
	return rate
}

func sameRate(a, b float64) bool { return math.Abs(a-b) <= 1e-6*a }
