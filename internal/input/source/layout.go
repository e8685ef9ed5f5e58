package source

import "github.com/acscflow/acscflow/internal/input/recording"

// Layout says where a channel lies in its file, for those who read the file with other tools.
type Layout struct {
	Rate       float64
	Nominal    float64          // the rate at which they count its samples, if that is another; else 0
	Spans      []recording.Span // all of them, whatever --start and --stop say
	Electrodes []string         // the file's channel of the same name, or the two of a bipolar pair
}

// Layouts returns the file's format, and the layout of each channel by name.
func (r *Recording) Layouts() (format string, layouts map[string]Layout) {
	info := r.file.Info()
	layouts = map[string]Layout{}
	for _, l := range r.Lanes {
		group := &info.Groups[l.group]
		for _, c := range l.Channels {
			electrodes := []string{group.Channels[c.plus].Name}
			if c.Name != electrodes[0] && len(c.minus) == 1 {
				electrodes = append(electrodes, group.Channels[c.minus[0]].Name)
			}
			layouts[c.Name] = Layout{group.Rate, group.Nominal, group.Spans, electrodes}
		}
	}
	return info.Format, layouts
}

// Annotations returns the file's own annotations by onset, whatever --start and --stop say.
func (r *Recording) Annotations() []recording.Annotation { return r.file.Info().Annotations }
