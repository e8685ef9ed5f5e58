package report

import (
	"cmp"
	"context"
	"embed"
	"io"
	"maps"
	"math"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/acscflow/acscflow/internal/results/report/web"
	"github.com/acscflow/acscflow/internal/results/store"
)

// FileName is the report's name in a results folder.
const FileName = "report.html"

// These bound the page's size, whatever the recording's.
const (
	atomsShown       = 16
	atomsListed      = 500
	channelsShown    = 96 // in a timeline
	channelsListed   = 1000
	occurrencesShown = 24
	versionsShown    = 8
	artifactsShown   = 3
	examplesShown    = 3
	pointsShown      = 512 // of a waveform or spectrum
)

//go:embed assets
var assets embed.FS

// page is what the report's script draws.
type page struct {
	Summary        *Summary
	ArtifactWeight float64
	Start, Stop    float64 // of the timelines, in seconds
	Atoms          []atomView
	Stretches      []*excerpt
	Channels       []channelView
	Artifacts      []timelineRow
	Spectrum       *spectrumView
	Coupling       *couplingView
	SourceProblem  string
	Settings       [][2]string
	Command        string
	Version        string
	Warnings       []string
}

// Write summarizes the results in dir and writes their report there.
func Write(ctx context.Context, dir string) error {
	s, err := summarize(ctx, dir)
	if err != nil {
		return err
	}
	return s.WriteReport(ctx)
}

// WriteReport is Write for a caller who has the summary already, and so spares a pass over the tables.
func (s *Summary) WriteReport(ctx context.Context) error {
	p, err := s.page(ctx)
	if err != nil {
		return err
	}
	return store.ReplaceFile(filepath.Join(s.survey.dir, FileName), func(w io.Writer) error {
		return web.Write(w, web.Page{Title: listed(s.Recordings) + " · acscflow report", Assets: assets, Data: p})
	})
}

func (s *Summary) page(ctx context.Context) (p *page, err error) {
	found, brief := s.survey, *s
	brief.Atoms = brief.Atoms[:min(len(brief.Atoms), atomsListed)]
	signals := openSources(found.dir)
	defer signals.close()
	p = &page{Summary: &brief, ArtifactWeight: store.ArtifactWeight, Start: found.time.start, Stop: found.time.stop,
		Channels: found.channelViews(), Artifacts: found.artifactRows(), Settings: found.settings()}
	if p.Atoms, err = found.atomViews(ctx, signals); err != nil {
		return nil, err
	}
	if p.Stretches, err = found.stretches(ctx, signals); err != nil {
		return nil, err
	}
	if len(s.probes) > 0 {
		p.Spectrum, p.Coupling = s.probes[0].view(), found.coupling(ctx, s.probes[0].channel, signals)
	}
	if signals.problem != nil {
		p.SourceProblem = signals.problem.Error()
	}
	if run := signals.run; run != nil {
		p.Command, p.Version, p.Warnings = shellLine(run.Command), run.Version, run.Warnings
	}
	return p, ctx.Err()
}

// settings lists each flag with the values that it has among the channels.
func (s *survey) settings() [][2]string {
	values := map[string][]string{}
	for _, c := range s.channels {
		for flag, value := range c.settings() {
			if value != "" && !slices.Contains(values[flag], value) {
				values[flag] = append(values[flag], value)
			}
		}
	}
	var rows [][2]string
	for _, flag := range slices.Sorted(maps.Keys(values)) {
		rows = append(rows, [2]string{"--" + flag, listed(values[flag])})
	}
	return rows
}

var plainWord = regexp.MustCompile(`^[\w@%+=:,./-]+$`)

// shellLine quotes a command for a POSIX shell.
func shellLine(words []string) string {
	quoted := slices.Clone(words)
	for i, word := range words {
		if !plainWord.MatchString(word) {
			quoted[i] = "'" + strings.ReplaceAll(word, "'", `'\''`) + "'"
		}
	}
	return strings.Join(quoted, " ")
}

// series is written to JSON with four digits, and null for what is missing.
type series []float64

func (s series) MarshalJSON() ([]byte, error) {
	text := []byte{'['}
	for i, v := range s {
		if i > 0 {
			text = append(text, ',')
		}
		if math.IsNaN(v) || math.IsInf(v, 0) {
			text = append(text, "null"...)
		} else {
			text = strconv.AppendFloat(text, v, 'g', 4, 64)
		}
	}
	return append(text, ']'), nil
}

// curve is evenly spaced values.
type curve struct {
	Start, Step float64
	Values      series
}

// newCurve keeps at most limit points: of each group, the one furthest from zero, so that peaks survive.
func newCurve(start, step float64, values []float64, limit int) *curve {
	if len(values) == 0 {
		return nil
	}
	group := (len(values) + limit - 1) / limit
	c := &curve{Start: start + step*float64(group-1)/2, Step: step * float64(group)}
	for part := range slices.Chunk(values, group) {
		c.Values = append(c.Values, slices.MaxFunc(part, func(a, b float64) int { return cmp.Compare(math.Abs(a), math.Abs(b)) }))
	}
	return c
}
