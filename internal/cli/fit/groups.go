package fit

import (
	"context"
	"io"
	"os"
	"path/filepath"
	"strconv"

	"github.com/acscflow/acscflow/internal/prepare/group"
	"github.com/acscflow/acscflow/internal/usage"
)

// fitGroups fits each group of channels on its own. Several go to numbered folders, where --init looks for them too.
func (o *options) fitGroups(ctx context.Context, path string, trials [][]float64, channels int, stdout io.Writer) error {
	groups, err := o.members(channels)
	if err != nil {
		return err
	}
	for i, members := range groups {
		out, init := folder{dir: o.out, input: path, channels: len(members)}, o.init
		if len(groups) > 1 {
			out.dir = filepath.Join(o.out, strconv.Itoa(i))
			if own := filepath.Join(o.init, strconv.Itoa(i)); o.init != "" && exists(own) {
				init = own
			}
		}
		if err := o.fit(ctx, out, rowsOf(trials, channels, members), init, stdout); err != nil {
			return err
		}
	}
	return nil
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}

// rowsOf returns the trials with only some of their channels.
func rowsOf(trials [][]float64, channels int, members []int) [][]float64 {
	chosen, length := make([][]float64, len(trials)), len(trials[0])/channels
	for n, trial := range trials {
		for _, c := range members {
			chosen[n] = append(chosen[n], trial[c*length:][:length]...)
		}
	}
	return chosen
}

// members returns the channels of each group. One that no group takes is a group of its own.
func (o *options) members(channels int) ([][]int, error) {
	names := make([]string, channels)
	for c := range names {
		names[c] = "ch" + strconv.Itoa(c)
	}
	if pattern := o.groups.Unmatched(names); pattern != "" {
		return nil, usage.Errorf("--group %q matches no channel: the array's are ch0 to %s", pattern, names[channels-1])
	}
	roster := group.Roster{Rules: o.groups}
	places, err := roster.Admit(names, o.rate)
	if err != nil {
		return nil, err
	}
	groups := make([][]int, len(roster.Groups))
	for c, at := range places {
		if at < 0 {
			groups = append(groups, []int{c})
		} else {
			groups[at] = append(groups[at], c)
		}
	}
	return groups, nil
}
