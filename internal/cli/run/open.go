package run

import (
	"context"
	"io"
	"path/filepath"
	"slices"

	"github.com/acscflow/acscflow/internal/input/source"
	"github.com/acscflow/acscflow/internal/intake"
	"github.com/acscflow/acscflow/internal/usage"
)

// open checks every recording before the first is coded.
func (c *call) open(ctx context.Context, paths []string, stdin io.Reader) error {
	if len(paths) > 1 && (c.source.Name != "" || slices.Contains(paths, source.Stdin)) {
		return usage.Errorf("--recording and standard input go with one source: give each its own run")
	}
	for _, path := range paths {
		rec, err := source.Open(ctx, path, c.source, stdin)
		if err != nil {
			return err
		}
		c.Recordings = append(c.Recordings, rec)
		if err := rec.SkipFlatBut(ctx, c.Settings.Groups.Takes); err != nil {
			return err
		}
		if err := intake.Screen(rec, c.Settings); err != nil {
			return err
		}
		if c.Realtime {
			continue
		}
		if err := intake.Divide(rec, c.Settings); err != nil {
			return err
		}
	}
	return nameApart(c.Recordings)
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
