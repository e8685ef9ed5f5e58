package report

import "slices"

// samePace is the ratio within which two atoms follow one heart.
const samePace = 1.05

// checkHearts tells the mother's heart from the child's, where the user asked for both.
func (s *Summary) checkHearts() {
	atoms := s.findings.atoms
	if s.Events == 0 || atoms[0].home == nil || atoms[0].home.channel.Flags["preset"] != "fetal" ||
		slices.ContainsFunc(atoms, func(a *atom) bool { return a.Model != atoms[0].Model }) {
		return
	}
	beating := slices.DeleteFunc(slices.Clone(atoms), func(a *atom) bool { return a.home == nil || !a.home.beats() })
	if len(beating) == 0 {
		s.say("The events may be of either heart, or of neither.", "No atom beats steadily.")
		return
	}
	slower := beating[0]
	other := slices.IndexFunc(beating, func(a *atom) bool {
		return max(a.home.pace(), slower.home.pace()) > samePace*min(a.home.pace(), slower.home.pace())
	})
	if other < 0 {
		remedy := "That is usually the mother's heart, and the child's is then too weak or too broken up to tell."
		if slower.home.channel.Group == "" {
			remedy += " Try --group all."
		}
		s.say(remedy, "Only one steady beat is found: %s, at %s.", slower.label, frequency(slower.home.pace()))
		return
	}
	faster := beating[other]
	if faster.home.pace() < slower.home.pace() {
		slower, faster = faster, slower
	}
	s.say("The slower is usually the mother's heart, and the faster the child's.", "Two steady beats: %s at %s, and %s at %s.",
		slower.label, frequency(slower.home.pace()), faster.label, frequency(faster.home.pace()))
}
