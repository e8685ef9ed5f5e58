package intake

import (
	"fmt"

	"github.com/acscflow/acscflow/internal/input/recording"
	"github.com/acscflow/acscflow/internal/input/source"
	"github.com/acscflow/acscflow/internal/prepare/group"
	"github.com/acscflow/acscflow/internal/settings"
	"github.com/acscflow/acscflow/internal/usage"
)

// Portion is the channels of a lane that are in one group, or those in none.
type Portion struct {
	*source.Lane
	Group string
	// Partial says that the group has channels in another lane too. Which of them it gets depends on when they start.
	Partial bool
}

// Portions returns a recording's channels as a cutter will group them.
func Portions(rec *source.Recording, s *settings.Settings) (portions []Portion, err error) {
	roster := group.Roster{Rules: s.Groups}
	var places []int // of the portions in the roster
	var names []string
	for _, lane := range rec.Lanes {
		names = append(names, lane.Names()...)
		placed, err := roster.Admit(lane.Names(), lane.Rate)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", rec.Path, err)
		}
		members := map[int][]source.Channel{}
		for i, at := range placed {
			if members[at] == nil {
				places = append(places, at)
			}
			members[at] = append(members[at], lane.Channels[i])
		}
		for _, at := range places[len(portions):] {
			portions = append(portions, Portion{Lane: lane.Narrow(members[at])})
		}
	}
	if pattern := s.Groups.Unmatched(names); pattern != "" {
		return nil, usage.Errorf("%s: --group %q matches no channel: choose by name or glob from %s", rec.Path, pattern, recording.List(names, 40))
	}
	for i, at := range places {
		if at >= 0 {
			portions[i].Group, portions[i].Partial = roster.Groups[at].Name, len(portions[i].Channels) < len(roster.Groups[at].Channels)
		}
	}
	return portions, nil
}
