// Package intake fits opened recordings to the settings before any of their signal is sent.
package intake

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/acscflow/acscflow/internal/input/recording"
	"github.com/acscflow/acscflow/internal/input/source"
	"github.com/acscflow/acscflow/internal/prepare/grid"
	"github.com/acscflow/acscflow/internal/settings"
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
				g.Plan.Rate(), lane.Rate, grid.SpikeHint(lane.Rate)))
		}
		if err := warnOfHum(rec, lane, g, s); err != nil {
			return err
		}
	}
	if rec.Lanes = kept; len(kept) == 0 {
		return fmt.Errorf("%s: %w", rec.Path, refusal)
	}
	_, err := Portions(rec, s)
	return err
}

func suit(rec *source.Recording, lane *source.Lane, s *settings.Settings) (*grid.Geometry, error) {
	s, err := s.For(lane.Rate, lane.Channels[0].Name)
	if err != nil {
		return nil, err
	}
	var longest int64
	for _, span := range rec.Spans(lane) {
		longest = max(longest, span.Stop-span.Start)
	}
	if rec.Live() {
		return s.Request(lane.Rate).Geometry(lane.Rate)
	}
	return s.Request(lane.Rate).Within(lane.Rate, longest)
}

func warnOfHum(rec *source.Recording, lane *source.Lane, g *grid.Geometry, s *settings.Settings) error {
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
// Groups stay whole.
func Divide(rec *source.Recording, s *settings.Settings) error {
	if rec.Live() || len(s.Groups) > 0 && s.Groups.Block() == 0 {
		return nil
	}
	var lanes []*source.Lane
	for _, lane := range rec.Lanes {
		g, err := s.GeometryOf(lane.Rate, lane.Channels[0].Name)
		if err != nil {
			return err
		}
		pass, block := 0, max(s.Groups.Block(), 1)
		for channels := range slices.Chunk(lane.Channels, max(int(passHeld/g.Held())/block, 1)*block) {
			part := lane.Narrow(channels)
			part.Pass, pass = pass, pass+1
			lanes = append(lanes, part)
		}
	}
	rec.Lanes = lanes
	return nil
}
