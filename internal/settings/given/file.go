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
	// Scales has the flags for the band, rate and atom length by recording and channel, if they are not all the same.
	Scales map[string]map[string]map[string]string
	// Shared says that the atoms were learnt for many recordings, each of which kept its own background.
	Shared bool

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

// MostAtoms returns the most that are awake in one dictionary.
func (f *File) MostAtoms() (most int) {
	for _, e := range f.Entries {
		awake := slices.IndexFunc(append(slices.Clone(e.Atoms), acsc.Atom{Asleep: true}), func(a acsc.Atom) bool { return a.Asleep })
		most = max(most, awake)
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
