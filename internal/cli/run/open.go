package run

import (
	"cmp"
	"context"
	"io"
	"math"
	"path/filepath"
	"slices"

	"github.com/rs/zerolog"

	"github.com/acscflow/acscflow/internal/input/annotations"
	"github.com/acscflow/acscflow/internal/input/source"
	"github.com/acscflow/acscflow/internal/intake"
	"github.com/acscflow/acscflow/internal/results/runinfo"
	"github.com/acscflow/acscflow/internal/usage"
)

// open checks every recording before the first is coded, and gives the job those that are left to code.
func (c *call) open(ctx context.Context, paths []string, stdin io.Reader) error {
	if len(paths) > 1 && (c.source.Name != "" || slices.Contains(paths, source.Stdin)) {
		return usage.Errorf("--recording and standard input go with one source: give each its own run")
	}
	if err := c.openFiles(ctx, paths, stdin); err != nil {
		return err
	}
	if c.resume && (c.Realtime || slices.ContainsFunc(c.opened, (*source.Recording).Live)) {
		return usage.Errorf("--resume goes with finished files, and this run is live: choose another --out")
	}
	if err := cmp.Or(nameApart(c.opened), c.study.keepNames(c.opened)); err != nil {
		return err
	}
	if err := c.annotate(ctx); err != nil {
		return err
	}
	remaining, err := c.study.remaining(c.opened)
	if err != nil {
		return err
	}
	if c.Recordings, err = c.sift(remaining, func(rec *source.Recording) error { return c.screen(ctx, rec) }); err != nil {
		return err
	}
	if err := c.survey(ctx); err != nil {
		return err
	}
	if c.Recordings, err = c.sift(c.Recordings, c.Fit); err != nil {
		return err
	}
	if len(c.Recordings) == 0 && !c.study.resumed {
		return c.study.firstCause
	}
	if c.Settings.Model == "" {
		return nil
	}
	return c.study.checkNonePassedOver(c.Recordings)
}

// sift returns the recordings that pass a check, and skips the others if it may.
func (c *call) sift(recordings []*source.Recording, check func(*source.Recording) error) (passed []*source.Recording, err error) {
	for _, rec := range recordings {
		if err := check(rec); err == nil {
			passed = append(passed, rec)
		} else if err := c.study.skip(rec.Name, rec.Path, err); err != nil {
			return nil, err
		}
	}
	return passed, nil
}

// survey gives each recording its time scale. Files that are added to a shared model keep to the one it has.
func (c *call) survey(ctx context.Context) error {
	if c.Settings.Model != "" && c.Settings.LeavesScaleOpen() {
		if c.study.info.Lengths == nil {
			c.study.info.Lengths = intake.Lengths{}
		}
		c.Lengths = c.study.info.Lengths
	}
	reports, err := c.Choose(ctx, c.Recordings)
	for _, report := range reports {
		c.study.surveyed(report)
	}
	c.Surveyed = c.study.surveyed
	return err
}

func (c *call) openFiles(ctx context.Context, paths []string, stdin io.Reader) error {
	for _, path := range paths {
		absolute := absolutePath(path)
		c.study.info.Skipped = slices.DeleteFunc(c.study.info.Skipped, func(s runinfo.Skipped) bool { return s.Path == absolute }) // it has another chance
		if rec, err := source.Open(ctx, path, c.source, stdin); err == nil {
			c.opened = append(c.opened, rec)
		} else if err := c.study.skip(c.study.nameOfUnopened(path), path, err); err != nil {
			return err
		}
	}
	if len(c.opened) == 0 {
		return c.study.firstCause
	}
	return nil
}

// annotate adds the annotations of files to the recordings' own, and leaves out what is excluded.
func (c *call) annotate(ctx context.Context) error {
	var targets []annotations.Target
	for _, rec := range c.opened {
		targets = append(targets, annotations.TargetOf(rec))
	}
	for _, skipped := range c.study.info.Skipped { // its annotations must go to no other
		if !slices.ContainsFunc(targets, func(t annotations.Target) bool { return t.Name == skipped.Recording }) {
			targets = append(targets, annotations.Target{Name: skipped.Recording, Seconds: math.Inf(1)})
		}
	}
	placed, err := c.annotations.Place(targets)
	if err != nil {
		return err
	}
	for _, warning := range placed.Warnings {
		zerolog.Ctx(ctx).Warn().Str(usage.CodeKey, "annotations").Msg(warning)
		c.study.info.Warn(warning)
	}
	for _, rec := range c.opened {
		if added := placed.ByRecording[rec.Name]; len(added) > 0 {
			rec.Annotate(annotations.Merged(rec.Annotations(), added))
		}
	}
	return c.exclusion.Apply(c.opened)
}

// screen leaves out flat channels. Under --keep-going it also reads all of it, so that a file that fails halfway leaves no rows.
func (c *call) screen(ctx context.Context, rec *source.Recording) error {
	if !rec.Live() && rec.Seconds() == 0 {
		return usage.Errorf("all of %s is excluded: check --exclude and --exclude-window", rec.Path)
	}
	if err := rec.SkipFlatBut(ctx, c.Settings.Groups.Takes); err != nil {
		return err
	}
	for i := 0; i < len(rec.Lanes) && c.study.keepGoing && !rec.Live(); i++ {
		if _, _, err := rec.Digest(ctx, rec.Lanes[i], math.MaxInt64, math.MaxInt64); err != nil {
			return err
		}
	}
	return nil
}

// nameApart names recordings that share a name by as much of their paths as it takes to tell them apart.
func nameApart(recordings []*source.Recording) error {
	byName := map[string][]*source.Recording{}
	for _, rec := range recordings {
		byName[rec.Name] = append(byName[rec.Name], rec)
	}
	for _, alike := range byName {
		if len(alike) == 1 {
			continue
		}
		rest := make([]string, len(alike))
		for i, rec := range alike {
			absolute, err := filepath.Abs(rec.Path)
			if err != nil {
				return err
			}
			if slices.Contains(rest, absolute) {
				return usage.Errorf("%s is named twice: name each recording once", rec.Path)
			}
			rest[i], rec.Name = absolute, ""
		}
		for names := map[string]bool{}; len(names) < len(alike); {
			clear(names)
			for i, rec := range alike {
				rec.Name, rest[i] = filepath.ToSlash(filepath.Join(filepath.Base(rest[i]), rec.Name)), filepath.Dir(rest[i])
				if names[rec.Name] = true; len(rec.Name) > 256 {
					return usage.Errorf("%s shares its name with another recording: rename it", rec.Path)
				}
			}
		}
	}
	return nil
}
