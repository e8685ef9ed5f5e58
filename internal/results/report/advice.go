package report

import (
	"fmt"
	"strings"
)

// Advice is a limit of the results or a fault in the signal, and what to try.
type Advice struct{ Finding, Remedy string }

const (
	crowded        = 3    // events in an atom's length
	cutOffLevel    = 0.2  // an atom's edgeLevel
	audibleHum     = 0.05 // of the power
	mostlyArtifact = 0.2  // of a channel's time
	mostlyGap      = 0.5
)

func (s *Summary) advise() {
	for _, check := range []func(){
		s.checkRelease, s.checkHearts, s.checkEmpty, s.checkFew, s.checkMargin, s.checkDrowned,
		s.checkParts, s.checkCrowding, s.checkEdges, s.checkHum, s.checkChannels, s.checkGroups,
	} {
		check()
	}
}

func (s *Summary) say(remedy, format string, args ...any) {
	s.Advice = append(s.Advice, Advice{fmt.Sprintf(format, args...), remedy})
}

// The first release stored every match, and left the user to keep those of this score outside artifacts.
const firstReleaseScore = 5

func (s *Summary) checkRelease() {
	if weak := s.findings.weak; weak > 0 {
		s.say(fmt.Sprintf("Run the recording again for a table of events alone. Or, unless the atoms follow a steady rhythm, export with --min-score %d --min-weight 0.5.", firstReleaseScore),
			"An earlier release wrote these tables, and stored weak matches as events too: %s of the %s counted here score below %d or lie in an artifact.",
			grouped(weak), grouped(s.Events), firstReleaseScore)
	}
}

func (s *Summary) checkParts() {
	for _, part := range s.findings.parts() {
		side := "after"
		if part.lag < 0 {
			side = "before"
		}
		s.say("Look at some with `acscflow view`. If so, one occurrence has two rows: name that atom ignore, or give an --atom-length that spans both.",
			"%s may be a part of the waveform of %s: %s of its events come about %s %s one of those.",
			part.weaker.label, part.stronger.label, percent(part.share), duration(max(part.lag, -part.lag)), side)
	}
}

func (s *Summary) checkCrowding() {
	var covered, coded float64
	for _, a := range s.findings.atoms {
		if a.transient() {
			covered += float64(a.events) * a.seconds()
		}
	}
	for _, l := range s.findings.cohorts {
		coded += l.codedSeconds()
	}
	if depth := ratio(covered, coded); depth > crowded {
		s.say("The atoms are tiling the signal instead of picking out events: shorten --atom-length, or raise --threshold.",
			"Everything fires: on average %s events overlap at any moment.", rounded(depth, 2))
	}
}

func (s *Summary) checkEdges() {
	var cut []string
	var longest float64
	for _, a := range s.findings.atoms {
		if a.transient() && !a.retired && a.recurs() && a.edgeLevel() > cutOffLevel {
			cut = append(cut, a.label)
			longest = max(longest, a.seconds())
		}
	}
	if len(cut) > 0 {
		s.say(fmt.Sprintf("The waveform is still large at an end. To see all of it, try --atom-length %s.", strings.ReplaceAll(duration(2*longest), " ", "")),
			"Cut off by the window: %s.", listed(cut))
	}
}

func (s *Summary) loudestHum() (loudest probe) {
	for _, p := range s.probes {
		if p.hum.Share > loudest.hum.Share {
			loudest = p
		}
	}
	return loudest
}

func (s *Summary) checkHum() {
	p := s.loudestHum()
	if p.hum.Share <= audibleHum {
		return
	}
	remedy := fmt.Sprintf("It can hide events, or be taken for them: pass --notch %g.", p.hum.Hz)
	if p.channel.Number("notch") == p.hum.Hz {
		remedy = "That is what --notch has left of it. It can hide events, or be taken for them."
	}
	s.say(remedy, "Mains hum at %g Hz holds %s of the power above %g Hz on %s.", p.hum.Hz, percent(p.hum.Share), p.hum.AboveHz, p.channel.name)
}

func (s *Summary) checkChannels() {
	var noisy, dead []string
	for _, c := range s.findings.channels {
		if c.gapShare() > mostlyGap {
			dead = append(dead, c.name)
		} else if c.artifactShare() > mostlyArtifact {
			noisy = append(noisy, c.name)
		}
	}
	if len(noisy) > 0 && s.Restraint != "" {
		s.say(fmt.Sprintf("That may be events that %s leaves out, although tables and exports mark it as artifact.", s.Restraint),
			"Over %s of the time on %s is unexplained.", percent(mostlyArtifact), listed(noisy))
	} else if len(noisy) > 0 {
		s.say("Events there are harder to find, so a low count may not be real. The report shows when.",
			"Artifacts take over %s of the time on %s.", percent(mostlyArtifact), listed(noisy))
	}
	if len(dead) > 0 {
		s.say("No events are sought in a gap. The gaps table says where and why.", "Mostly missing, flat or clipped: %s.", listed(dead))
	}
	if n := s.findings.unmatched; n > 0 {
		s.Advice = append(s.Advice, leftOut(n))
	}
}

const stillWritten = "If the folder is still being written, make the report again later"

func leftOut(events int64) Advice {
	return Advice{fmt.Sprintf("Left out: %s whose atom or channel is not in the tables.", plural(events, "event")),
		stillWritten + "; otherwise restore the missing files."}
}

func listed(names []string) string {
	const most = 5
	if len(names) > most {
		return fmt.Sprintf("%s and %d more", strings.Join(names[:most], ", "), len(names)-most)
	}
	return strings.Join(names, ", ")
}
