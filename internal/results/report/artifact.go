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

// near reports whether two artifacts are one for a reader: their excerpts would show some of the same time.
func (s *findings) near(a, b artifact) bool {
	margin := max(s.excerptSeconds(a.channel), s.excerptSeconds(b.channel))
	return a.from < b.to+margin && b.from < a.to+margin
}

// addArtifact joins the pieces that the ends of trials cut one artifact into.
func (s *findings) addArtifact(found artifact) {
	ongoing := &found.channel.ongoing
	if ongoing.channel != nil && ongoing.to == found.from {
		ongoing.to, ongoing.severity = found.to, ongoing.severity+found.severity
		return
	}
	s.keepIfWorst(*ongoing)
	*ongoing = found
}

// keepIfWorst keeps the most severe artifacts. Of those that are near each other, on any channels, it keeps one.
func (s *findings) keepIfWorst(found artifact) {
	// One that displaces two of its neighbours must leave enough others to show.
	const kept = 3 * artifactsShown
	if found.channel == nil || len(s.worst) == kept && found.severity <= s.worst[kept-1].severity {
		return
	}
	if slices.ContainsFunc(s.worst, func(a artifact) bool { return a.severity >= found.severity && s.near(a, found) }) {
		return
	}
	s.worst = append(slices.DeleteFunc(s.worst, func(a artifact) bool { return s.near(a, found) }), found)
	slices.SortStableFunc(s.worst, func(a, b artifact) int { return cmp.Compare(b.severity, a.severity) })
	s.worst = s.worst[:min(len(s.worst), kept)]
}
