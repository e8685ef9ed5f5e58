package report

import (
	"context"
	"embed"
	"fmt"
	"io"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/acscflow/acscflow/internal/input/annotations"
	"github.com/acscflow/acscflow/internal/results/report/web"
	"github.com/acscflow/acscflow/internal/results/store"
	"github.com/acscflow/acscflow/internal/results/traces"
)

// FileName is the report's name in a results folder.
const FileName = "report.html"

// pagesFolder, beside the report, holds the pages of the recordings that it has no room for.
const pagesFolder = "report-pages"

// These bound the page's size, however much signal there is.
const (
	recordingsDrawn  = 24 // in report.html; each further one has a page of its own
	atomsShown       = 16
	sharedShown      = 60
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
	Totals
	Advice         []Advice
	Recordings     []*chapter
	Shared         []sharedAtom // of the models that code several recordings
	ArtifactWeight float64
	Command        string
	Version        string
	Warnings       []string
}

// chapter is one recording's part of the page.
type chapter struct {
	Summary *Summary
	File    string `json:",omitempty"` // the page that has its figures, if this one does not

	Start, Stop   float64 // of the timelines, in seconds
	Atoms         []atomView
	Conditions    []conditionView
	Excerpts      []*excerpt
	Channels      []channelView
	Artifacts     []timelineRow
	Spectrum      *spectrumView
	Coupling      *couplingView
	SourceProblem string
	Settings      [][2]string
	Surveys       []surveyView
}

// Write summarizes the results in dir and writes their report there, with the annotations of some files beside the folder's own.
// It returns what is doubtful about those.
func Write(ctx context.Context, dir string, added annotations.Options) (warnings []string, err error) {
	s, err := summarize(ctx, dir)
	if err == nil {
		warnings, err = s.annotate(ctx, added)
	}
	if err != nil {
		return nil, err
	}
	return warnings, s.WriteReport(ctx)
}

// WriteReport is Write for a caller who has the summary already, and so spares a pass over the tables.
func (s *Study) WriteReport(ctx context.Context) error {
	signals := traces.Open(s.dir)
	defer signals.Close()
	p, err := s.page(ctx, signals)
	if err != nil {
		return err
	}
	for rest := range slices.Chunk(s.Recordings[len(p.Recordings):], recordingsDrawn) {
		chapters, err := s.chapters(ctx, rest, signals)
		if err == nil {
			err = os.MkdirAll(filepath.Join(s.dir, pagesFolder), 0o777)
		}
		if err != nil {
			return err
		}
		for _, c := range chapters {
			file := fmt.Sprintf("%s/%d.html", pagesFolder, len(p.Recordings)+1)
			if err := s.write(file, c.Summary.Name, newPage(c.Summary.Totals, signals, c)); err != nil {
				return err
			}
			p.Recordings = append(p.Recordings, &chapter{Summary: c.Summary, File: file})
		}
	}
	return s.write(FileName, listed(s.names()), p)
}

func (s *Study) write(file, title string, p *page) error {
	return store.ReplaceFile(filepath.Join(s.dir, file), func(w io.Writer) error {
		return web.Write(w, web.Page{Title: title + " · acscflow report", Assets: assets, Data: p})
	})
}

func newPage(totals Totals, signals *traces.Sources, chapters ...*chapter) *page {
	p := &page{Totals: totals, Recordings: chapters, ArtifactWeight: store.ArtifactWeight}
	if run := signals.Run; run != nil {
		p.Command, p.Version, p.Warnings = shellLine(run.Command), run.Version, run.Warnings
	}
	return p
}

// page has the chapters of the first recordings.
func (s *Study) page(ctx context.Context, signals *traces.Sources) (*page, error) {
	chapters, err := s.chapters(ctx, s.Recordings[:min(len(s.Recordings), recordingsDrawn)], signals)
	p := newPage(s.Totals, signals, chapters...)
	p.Advice, p.Shared = s.Advice, s.sharedAtoms()
	return p, err
}

func (s *Study) chapters(ctx context.Context, recordings []*Summary, signals *traces.Sources) (chapters []*chapter, err error) {
	chosen, versions := excerpts{}, traces.Versions{}
	for _, r := range recordings {
		chosen[r.Name] = r.findings.chooseExcerpts()
		r.findings.wantVersions(versions)
	}
	if err := chosen.gather(ctx, s.dir, versions); err != nil {
		return nil, err
	}
	if err := versions.LookUp(ctx, s.dir); err != nil {
		return nil, err
	}
	for _, r := range recordings {
		found, brief := r.findings, *r
		brief.Atoms = brief.Atoms[:min(len(brief.Atoms), atomsListed)]
		c := &chapter{Summary: &brief, Start: found.time.start, Stop: found.time.stop, Excerpts: chosen[r.Name],
			Channels: found.channelViews(), Artifacts: found.artifactRows(), Settings: found.settings(), Surveys: r.surveyViews()}
		for _, a := range found.shownAtoms() {
			c.Atoms = append(c.Atoms, found.atomView(a, versions, signals))
		}
		for _, x := range c.Excerpts {
			x.draw(versions, signals)
		}
		if len(r.probes) > 0 {
			c.Spectrum, c.Coupling = r.probes[0].view(), found.coupling(ctx, r.probes[0].channel, signals)
		}
		c.SourceProblem = signals.Problem(r.Name)
		chapters = append(chapters, c)
	}
	return chapters, s.measureEvents(ctx, chapters)
}

// settings lists each flag with the values that it has among the channels.
func (s *findings) settings() [][2]string {
	values := map[string][]string{}
	for _, c := range s.channels {
		for flag, value := range c.Flags {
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
