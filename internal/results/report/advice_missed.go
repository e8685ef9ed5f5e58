package report

import (
	"cmp"
	"fmt"
	"slices"
)

// The checks in this file say where events could not be told from the background, and why.

const (
	fewestEvents = 5  // for a waveform to count as recurring
	fewestAtoms  = 40 // atom lengths of signal: room for fewestEvents, and for a background around them
	// With the median event this close above a floor, the noise alone takes one in ten of its like below it.
	narrowMargin = 1.25
)

func (a *atom) recurs() bool { return a.events >= fewestEvents }

// checkEmpty gives the reason for a table without rows. What the user chose comes before what the signal holds.
func (s *Summary) checkEmpty() {
	if s.Events > 0 || s.findings.unmatched > 0 || s.Ignored != "" {
		return
	}
	c := slices.MaxFunc(s.findings.channels, func(a, b *channel) int { return cmp.Compare(a.codedSeconds(), b.codedSeconds()) })
	switch penalty := c.givenPenalty(); {
	case c.gapShare() > mostlyGap:
		s.say("Check the channels with `acscflow inspect --stats`.", "No events: %s of the signal is gaps.", percent(c.gapShare()))
	case penalty != "":
		s.say("It may be too high: lower it, or leave it out so that λ follows the noise.", "No events: none passes %s.", penalty)
	case c.frozen():
		s.say("Check that it was learnt from this kind of signal, with the same polarity. Without --freeze, other waveforms can be learnt.",
			"No events: the frozen dictionary fits nothing in this signal.")
	case c.codedSeconds() < fewestAtoms*c.atomSeconds() && len(s.surveys) == 0:
		s.say("Give a longer recording, or a shorter --atom-length, or the atoms of another run with --dictionary.",
			"No events: %s of signal is too short to learn what recurs, with atoms of %s.", duration(c.codedSeconds()), duration(c.atomSeconds()))
	case s.loudestHum().hum.Dominates():
		s.say("", "No events: nothing recurs above the mains hum.")
	case len(s.surveys) > 0:
		s.say("", "No events: nothing recurs above the threshold%s.", c.thresholdInWords())
	default:
		s.say(c.otherSettings(), "No events: nothing recurs above the threshold%s.", c.thresholdInWords())
	}
}

func (c *channel) otherSettings() string {
	const remedy = "If you expect events, match --atom-length to their length and --highpass and --lowpass to their band"
	if preset := c.Flags["preset"]; preset != "" {
		return fmt.Sprintf("%s: those of --preset %s may not suit them.", remedy, preset)
	}
	return remedy + ", or try --preset auto."
}

func (c *channel) thresholdInWords() string {
	if threshold := c.Number("threshold"); threshold > 0 {
		return fmt.Sprintf(", which is %g standard deviations of the background (--threshold)", threshold)
	}
	return ""
}

// givenPenalty spells out the flag by which the user set λ, if any. The first release had no threshold, and a --reg by default.
func (c *channel) givenPenalty() string {
	switch {
	case c.Number("lambda") > 0:
		return fmt.Sprintf("--lambda %g", c.Number("lambda"))
	case c.Number("reg") > 0 && c.Number("threshold") > 0:
		return fmt.Sprintf("--reg %g", c.Number("reg"))
	}
	return ""
}

func (c *channel) frozen() bool {
	return c.Flags["freeze"] == "true" && c.Flags["dictionary"] != ""
}

// restraint names what the user chose that can leave true events uncoded, or is empty. Their weights then fall, as an artifact's do.
func (s *findings) restraint() string {
	for _, c := range s.channels {
		if c.givenPenalty() != "" {
			return c.givenPenalty()
		}
		if c.frozen() {
			return "the frozen dictionary"
		}
	}
	return ""
}

func (s *Summary) checkFew() {
	if s.Events == 0 || slices.ContainsFunc(s.findings.atoms, (*atom).recurs) {
		return
	}
	remedy := "Look at them in the report, and give a longer recording if you can."
	if penalty := s.findings.atoms[0].home.channel.givenPenalty(); penalty != "" {
		remedy = penalty + " may be too high: lower it, or leave it out so that λ follows the noise."
	}
	s.say(remedy, "Only %s: too few to be sure that a waveform recurs.", plural(s.Events, "event"))
}

// checkMargin finds the atoms whose events crowd against the threshold or a given λ, which then cuts through them.
func (s *Summary) checkMargin() {
	var faint, held []string
	var penalty string
	for _, a := range s.findings.atoms {
		if !a.transient() || !a.recurs() {
			continue
		}
		c := a.home.channel
		if c.givenPenalty() != "" && a.home.usualActivation(a) < narrowMargin*c.cohort.lambdas.quantile(0.5) {
			held = append(held, a.label)
			penalty = c.givenPenalty()
		} else if a.scores.quantile(0.5) < narrowMargin*c.Number("threshold") {
			faint = append(faint, a.label)
		}
	}
	if len(held) > 0 {
		s.say("Weaker ones are left out: lower it, or leave it out so that λ follows the noise.", "Most events of %s barely pass %s.", listed(held), penalty)
	}
	if len(faint) > 0 {
		s.say("Weaker ones cannot be told from the background, so the count is likely to be too low.", "Most events of %s barely pass the threshold.", listed(faint))
	}
}

func (s *Summary) checkDrowned() {
	var names []string
	var worst *cohort
	for _, l := range s.findings.cohorts {
		if l.drownedSeconds() == 0 {
			continue
		}
		names = append(names, l.label)
		if worst == nil || l.drownedSeconds() > worst.drownedSeconds() {
			worst = l
		}
	}
	if worst == nil {
		return
	}
	longest := slices.MaxFunc(worst.drowned, func(a, b drownedSpan) int { return cmp.Compare(a.seconds, b.seconds) })
	when := fmt.Sprintf("from %s to %s", clock(longest.From), clock(longest.To))
	if len(worst.drowned) > 1 {
		when = "longest " + when
	}
	remedy := "Some are likely to be missed there."
	names = slices.DeleteFunc(names, func(name string) bool { return name == worst.label })
	if len(names) > 0 {
		remedy += " There are such stretches on " + listed(names) + " too."
	}
	s.say(remedy, "Events of the usual size could hide in the background for %s on %s, %s.", duration(worst.drownedSeconds()), worst.label, when)
}
