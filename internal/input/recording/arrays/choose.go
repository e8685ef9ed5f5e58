package arrays

import (
	"cmp"
	"slices"

	"github.com/acscflow/acscflow/internal/input/recording"
)

// Offer is something in a file that can be read as a recording.
type Offer struct {
	Name, Holds string
	Rank        int   // the lowest is read by default
	Size        int64 // and of those, the largest; then the first
	Open        func() error
	Minor       bool // no rival to the first, so it is passed over without a warning
}

// Ranks of what any tree offers. Structures that a format knows come before them all.
const (
	RankKnown = iota
	RankArray
	RankUnread
	RankSetting // an array too small to outrank what cannot be read
	RankTimes
)

const fewestSamples = 16

// Choose opens the offer that --series names, or else the likeliest.
func Choose(info *recording.Info, offers []Offer, asked string) error {
	slices.SortStableFunc(offers, func(a, b Offer) int { return cmp.Or(a.Rank-b.Rank, cmp.Compare(b.Size, a.Size)) })
	series := make([]recording.Series, len(offers))
	for i, o := range offers {
		const setting = 256 // elements; fewer, beside something much larger, only describe it
		minor := o.Size > 0 && o.Size < setting && (offers[0].Rank == RankKnown || 10*o.Size < offers[0].Size)
		series[i] = recording.Series{Name: o.Name, Holds: o.Holds, Minor: minor || o.Minor}
	}
	chosen, err := info.Choose(series, asked)
	if err != nil {
		return err
	}
	return offers[chosen].Open()
}

// Refusal offers what cannot be read, so that asking for it gives the cause.
func Refusal(p *Place, rank int) Offer {
	return Offer{Name: p.Name, Holds: "cannot be read", Rank: rank, Open: func() error { return In(p.Name, p.Err) }}
}

// Tree is a file of named arrays.
type Tree struct {
	Root       *Node
	Separator  string // in paths
	EpochsLast bool   // three axes are channels × time × epochs, as is usual in MATLAB

	// Known recognises a structure that describes a recording. It may be nil.
	Known func(*Place) (Offer, bool)
}

// Open fills r from one of the tree's structures or arrays.
func (t Tree) Open(r *recording.Reader, opts recording.Options) error {
	var offers, times []Offer
	err := Walk(t.Root, t.Separator, func(p *Place) bool {
		if t.Known != nil && p.Kind == Record {
			if offer, ok := t.Known(p); ok {
				offers = append(offers, offer)
				return false
			}
		}
		if p.Kind == Unread {
			offers = append(offers, Refusal(p, RankUnread))
		}
		if p.Kind != Numbers || p.Elements() < 2 {
			return true
		}
		offer := Offer{Name: p.Name, Holds: Dimensions(p.Shape), Rank: RankArray, Size: p.Elements(), Open: func() error { return t.openArray(r, p, opts) }}
		if offer.Size < fewestSamples {
			offer.Rank = RankSetting
		}
		if p.IsVector() && timeKey.MatchString(p.Key) {
			offer.Rank = RankTimes
			times = append(times, offer)
		} else {
			offers = append(offers, offer)
		}
		return true
	})
	if err != nil {
		return err
	}
	if opts.Series != "" { // stamps are signal only for those who insist
		offers = append(offers, times...)
	}
	return Choose(&r.Meta, offers, opts.Series)
}
