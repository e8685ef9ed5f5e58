package segment

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/acscflow/acscflow/internal/input/recording"
	"github.com/acscflow/acscflow/internal/input/source"
	"github.com/acscflow/acscflow/internal/settings"
	"github.com/acscflow/acscflow/internal/usage"
)

// passHeld is how many source samples the channels of one pass may have to keep between them.
const passHeld = 1 << 24

// Screen checks a recording against the settings before anything is sent, and adds to its warnings.
// It leaves out the lanes that they do not suit, unless the user chose those or no other is left.
func Screen(rec *source.Recording, s *settings.Settings) error {
	var kept []*source.Lane
	var refusal error
	for _, lane := range rec.Lanes {
		g, err := suit(rec, lane, s)
		if err != nil && len(rec.Options.Channels) > 0 {
			return fmt.Errorf("%s, channel %q: %w", rec.Path, lane.Channels[0].Name, err)
		} else if err != nil {
			refusal = cmp.Or(refusal, err)
			rec.Warnings = append(rec.Warnings, fmt.Sprintf("skipping %s: %v", recording.List(lane.Names(), 8), err))
			continue
		}
		kept = append(kept, lane)
		if g.Decimated {
			rec.Warnings = append(rec.Warnings, fmt.Sprintf("fitting at %.6g Hz instead of %.6g Hz, so that an atom stays within 512 samples; --resample chooses the rate%s",
				g.Plan.Rate(), lane.Rate, spikeHint(lane)))
		}
		if err := warnOfHum(rec, lane, g, s); err != nil {
			return err
		}
	}
	if rec.Lanes = kept; len(kept) == 0 {
		return fmt.Errorf("%s: %w", rec.Path, refusal)
	}
	return nil
}

func suit(rec *source.Recording, lane *source.Lane, s *settings.Settings) (*settings.Geometry, error) {
	var longest int64
	for _, span := range rec.Spans(lane) {
		longest = max(longest, span.Stop-span.Start)
	}
	g, err := s.Geometry(lane.Rate)
	tooLong := err == nil && g.AtomLength > g.FitSample(longest) || err != nil && s.AtomLength.At(lane.Rate) > longest
	if tooLong && !rec.Live() {
		return nil, usage.Errorf("--atom-length %s is longer than the signal, which lasts %.4gs (%d samples) without a break: shorten it%s",
			&s.AtomLength, float64(longest)/lane.Rate, longest, spikeHint(lane))
	}
	return g, err
}

// spikeHint is for signal so fast that it was probably recorded for its spikes.
func spikeHint(lane *source.Lane) string {
	if lane.Rate < 10000 {
		return ""
	}
	return "; for action potentials, pass --preset spikes"
}

func warnOfHum(rec *source.Recording, lane *source.Lane, g *settings.Geometry, s *settings.Settings) error {
	if s.Filters.Notch > 0 {
		return nil
	}
	hum, channel, err := rec.Hum(lane, g.Filters)
	if hum.Dominates() {
		rec.Warnings = append(rec.Warnings, fmt.Sprintf("mains hum at %g Hz dominates channel %q, and the atoms would learn it: pass --notch %[1]g", hum.Hz, channel))
	}
	return err
}

// Divide has a file with very many fast channels read in several passes, so that memory stays bounded.
func Divide(rec *source.Recording, s *settings.Settings) error {
	if rec.Live() {
		return nil
	}
	var lanes []*source.Lane
	for _, lane := range rec.Lanes {
		g, err := s.Geometry(lane.Rate)
		if err != nil {
			return err
		}
		pass := 0
		for channels := range slices.Chunk(lane.Channels, int(max(passHeld/Held(g), 1))) {
			part := lane.Narrow(channels)
			part.Pass, pass = pass, pass+1
			lanes = append(lanes, part)
		}
	}
	rec.Lanes = lanes
	return nil
}
