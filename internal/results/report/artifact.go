package report

import (
	"cmp"
	"slices"
)

type artifact struct {
	channel  *channel
	from, to float64 // seconds
	severity float64 // −Σ log weight
}

// keepWorst keeps the most severe artifacts. One that spans several channels or trials counts once.
func keepWorst(worst []artifact, found artifact) []artifact {
	if len(worst) == artifactsShown && found.severity <= worst[len(worst)-1].severity {
		return worst
	}
	same := func(a artifact) bool {
		margin := max(a.to-a.from, found.to-found.from)
		return a.channel.Recording.Recording == found.channel.Recording.Recording && a.from < found.to+margin && found.from < a.to+margin
	}
	if slices.ContainsFunc(worst, func(a artifact) bool { return same(a) && a.severity >= found.severity }) {
		return worst
	}
	worst = append(slices.DeleteFunc(worst, same), found)
	slices.SortStableFunc(worst, func(a, b artifact) int { return cmp.Compare(b.severity, a.severity) })
	return worst[:min(len(worst), artifactsShown)]
}
