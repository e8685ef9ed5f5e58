package recording

import (
	"slices"
	"strings"

	"github.com/acscflow/acscflow/internal/usage"
)

// ToPython is the remedy for what only other libraries read.
const ToPython = "open it in Python with MNE or SpikeInterface, and pass the Raw or the recording to acscflow.run (docs/python.md)"

// Series is one of the arrays, series or experiments that a file offers.
type Series struct {
	Name   string `json:"name"`
	Holds  string `json:"holds"` // such as "64 × 30000"
	Chosen bool   `json:"chosen"`
	Minor  bool   `json:"-"` // too small to be what was meant, so it is passed over without a warning
}

// Choose notes what a file offers, the likeliest first, and returns the position of the one to read.
// That is the one asked for, by its name or by a part of its path that no other has, or else the first.
func (i *Info) Choose(offered []Series, asked string) (int, error) {
	if len(offered) == 0 {
		return 0, ErrNoSignals
	}
	names := make([]string, len(offered))
	var rivals []string
	for at := range offered {
		offered[at].Name = CleanLabel(offered[at].Name)
		names[at] = offered[at].Name
		if at > 0 && !offered[at].Minor {
			rivals = append(rivals, names[at])
		}
	}
	chosen := 0
	if asked != "" {
		found := matchSeries(names, strings.Trim(asked, "/ "))
		if len(found) == 0 {
			return 0, usage.Errorf("has no series %s: pass --series with one of %s", Quote(asked), List(names, 20))
		}
		if len(found) > 1 {
			return 0, usage.Errorf("has several series named %s: pass --series with one of %s", Quote(asked), List(found, 20))
		}
		chosen = slices.Index(names, found[0])
	} else if rivals != nil {
		i.Warnf("of %d series, only %s is read: --series chooses another, such as %s", len(names), Quote(names[0]), List(rivals, 3))
	}
	offered[chosen].Chosen = true
	i.Series = offered
	return chosen, nil
}

func matchSeries(names []string, asked string) (found []string) {
	if slices.Contains(names, asked) {
		return []string{asked}
	}
	plain := strings.NewReplacer(".", "/")
	part := "/" + plain.Replace(strings.ToLower(asked)) + "/"
	for _, suffix := range []bool{true, false} {
		for _, name := range names {
			whole := "/" + plain.Replace(strings.ToLower(name)) + "/"
			if strings.HasSuffix(whole, part) || !suffix && strings.Contains(whole, part) {
				found = append(found, name)
			}
		}
		if len(found) > 0 {
			break
		}
	}
	return found
}
