package report

import (
	"fmt"
	"slices"
	"strings"
)

// Advice is something that looks wrong with a fit, and what to try.
type Advice struct{ Finding, Remedy string }

const (
	fewestClear    = 5    // events, for a waveform to count as recurring
	chanceOfClear  = 1e-3 // the share of the events in Gaussian noise that may reach ClearScore
	crowded        = 3    // events in an atom's length
	cutOffLevel    = 0.2  // an atom's edgeLevel
	audibleHum     = 0.05 // of the power
	mostlyArtifact = 0.2  // of a channel's time
	mostlyGap      = 0.5
)

// recurs reports whether an atom has more clear events than noise would give it.
func (a *atom) recurs() bool {
	return float64(a.events.clear) >= max(fewestClear, chanceOfClear*float64(a.events.all))
}

func (s *Summary) advise() {
	for _, check := range []func(){s.checkRecurrence, s.checkCrowding, s.checkEdges, s.checkHum, s.checkChannels} {
		check()
	}
}

func (s *Summary) say(remedy, format string, args ...any) {
	s.Advice = append(s.Advice, Advice{fmt.Sprintf(format, args...), remedy})
}

// rhythm returns the frequency of the peak in the signal's own spectrum that an atom follows, or 0.
func (s *Summary) rhythm(a *atom) float64 {
	for _, p := range s.probes {
		if hz := p.peakNear(a.peakHz()); hz > 0 && a.events.all >= fewestClear && a.firings[p.channel] != nil {
			return hz
		}
	}
	return 0
}

func (s *Summary) checkRecurrence() {
	atoms := s.survey.atoms
	if slices.ContainsFunc(atoms, (*atom).recurs) {
		return
	}
	if i := slices.IndexFunc(atoms, func(a *atom) bool { return s.rhythm(a) > 0 }); i >= 0 {
		s.say(fmt.Sprintf("A steady rhythm is its own background and scores low, so do not filter these events by score ≥ %d.", ClearScore),
			"The atoms follow a rhythm near %s Hz.", rounded(s.rhythm(atoms[i]), 2))
		return
	}
	s.NothingRecurs = true
	retry := "If you expect events, match --atom-length to their length and --highpass and --lowpass to their band, or try a --preset."
	if s.ArtifactShare > 0 {
		retry += " A waveform that occurs only a few times counts as an artifact."
	}
	switch {
	case s.Events == 0:
		s.say(retry+" A lower --reg or --lambda admits weaker events.", "No atom fires: nothing recurs in this signal.")
	case s.ClearEvents > 0 && 10*s.ClearEvents >= s.Events:
		s.say("Look at them in the report, and give a longer recording if you can. "+retry,
			"Too few to tell: with %s at score %d, nothing recurs often enough to be sure of.", plural(s.ClearEvents, "event"), ClearScore)
	case len(s.probes) == 0 && s.Events > 100:
		s.say("A steady rhythm would also score low; without the source, the two cannot be told apart. "+retry,
			"As far as scores show, nothing recurs: of %s, %s reach score %d.", plural(s.Events, "event"), grouped(s.ClearEvents), ClearScore)
	default:
		s.say(retry, "This looks like noise: nothing recurs above the background. Of %s, %s reach score %d.",
			plural(s.Events, "event"), grouped(s.ClearEvents), ClearScore)
	}
}

func (s *Summary) checkCrowding() {
	var covered, coded float64
	for _, a := range s.survey.atoms {
		covered += float64(a.events.all) * float64(len(a.Waveform)) / a.RateHz
	}
	for _, c := range s.survey.channels {
		coded += c.codedSeconds()
	}
	if depth := ratio(covered, coded); depth > crowded {
		s.say("The atoms are tiling the signal instead of picking out events: raise --reg or --lambda, or shorten --atom-length.",
			"Everything fires: on average %s events overlap at any moment.", rounded(depth, 2))
	}
}

func (s *Summary) checkEdges() {
	var cut []string
	var longest float64
	for _, a := range s.survey.atoms {
		if !a.retired && a.recurs() && a.edgeLevel() > cutOffLevel && s.rhythm(a) == 0 {
			cut, longest = append(cut, a.label), max(longest, float64(len(a.Waveform))/a.RateHz)
		}
	}
	if len(cut) > 0 {
		s.say(fmt.Sprintf("The waveform is still large at an end: try --atom-length %s.", strings.ReplaceAll(duration(2*longest), " ", "")),
			"Cut off by the window: %s.", listed(cut))
	}
}

func (s *Summary) checkHum() {
	var loudest probe
	for _, p := range s.probes {
		if p.hum.Share > loudest.hum.Share {
			loudest = p
		}
	}
	if loudest.hum.Share > audibleHum {
		s.say(fmt.Sprintf("Atoms will learn it: pass --notch %g.", loudest.hum.Hz),
			"Mains hum at %g Hz holds %s of the power above %g Hz on %s.", loudest.hum.Hz, percent(loudest.hum.Share), loudest.hum.AboveHz, loudest.channel.label)
	}
}

func (s *Summary) checkChannels() {
	var noisy, dead []string
	for _, c := range s.survey.channels {
		if c.gapShare() > mostlyGap {
			dead = append(dead, c.label)
		} else if c.artifactShare() > mostlyArtifact {
			noisy = append(noisy, c.label)
		}
	}
	if len(noisy) > 0 {
		s.say("Events there are less certain: filter them by weight, or leave the channel out with --channels.",
			"Artifacts take over %s of the time on %s.", percent(mostlyArtifact), listed(noisy))
	}
	if len(dead) > 0 {
		s.say("No events are sought there. The gaps table says where and why.", "Mostly missing, flat or clipped: %s.", listed(dead))
	}
	if n := s.survey.unmatched; n > 0 {
		s.say("If the folder is still being written, make the report again later; otherwise restore the missing files.",
			"Left out: %s whose atom or channel is not in the tables.", plural(n, "event"))
	}
}

func listed(names []string) string {
	const most = 5
	if len(names) > most {
		return fmt.Sprintf("%s and %d more", strings.Join(names[:most], ", "), len(names)-most)
	}
	return strings.Join(names, ", ")
}
