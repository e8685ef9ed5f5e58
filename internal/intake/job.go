package intake

import (
	"context"
	"slices"
	"time"

	"github.com/acscflow/acscflow/internal/input/source"
	"github.com/acscflow/acscflow/internal/prepare/survey"
	"github.com/acscflow/acscflow/internal/settings"
)

// Job is one pass of some recordings through all the stages, in one process.
type Job struct {
	Recordings []*source.Recording
	Settings   *settings.Settings
	// Own has the cutting flags of the recordings whose scale is their own.
	Own map[*source.Recording]map[string]string
	// Lengths, if not nil, has the choices that the recordings of a shared model must keep to, and gets the new ones.
	Lengths Lengths
	// Surveyed, if not nil, is told of each survey that is made while the job runs.
	Surveyed func(survey.Report)
	Fitters  int
	Listen   string  // where subscribers may connect; empty opens no port
	Journal  Journal // may be nil

	Realtime     bool          // no sample is sent before its time
	ChunkSamples int           // per channel; 0 chooses
	Stall        time.Duration // silence after which a live channel's last trial is cut
}

// Cutting returns the settings that a recording is cut by.
func (j *Job) Cutting(rec *source.Recording) (*settings.Settings, error) {
	return j.Settings.With(j.Own[rec])
}

// AwaitsSurvey reports that a recording's scale will be chosen once its warm-up has come.
func (j *Job) AwaitsSurvey(rec *source.Recording) bool {
	return rec.Live() && j.Settings.LeavesScaleOpen() && (rec.ShowsAhead() || j.Settings.AsksForSurvey())
}

// Choose sets Own for the recordings that are not live: by a survey if the settings leave the scale open, or else as it was when the
// atoms of --dictionary were learnt.
func (j *Job) Choose(ctx context.Context, recordings []*source.Recording) (reports []survey.Report, err error) {
	if j.Own == nil {
		j.Own = map[*source.Recording]map[string]string{}
	}
	if !j.Settings.LeavesScaleOpen() {
		for _, rec := range recordings {
			j.Own[rec] = j.Settings.AsLearnt(rec.Name, ratesOf(rec))
		}
		return nil, nil
	}
	files := slices.DeleteFunc(slices.Clone(recordings), (*source.Recording).Live)
	own, reports, err := Choose(ctx, j.Settings, j.Lengths, files...)
	for i := range own {
		j.Own[files[i]] = own[i]
	}
	return reports, err
}

// Fit checks a recording against the settings that it is cut by, before any is coded.
func (j *Job) Fit(rec *source.Recording) error {
	if j.AwaitsSurvey(rec) {
		return nil
	}
	cutting, err := j.Cutting(rec)
	if err != nil {
		return err
	}
	if err := Screen(rec, cutting); err != nil || j.Realtime {
		return err
	}
	return Divide(rec, cutting)
}

func ratesOf(rec *source.Recording) map[string]float64 {
	rates := map[string]float64{}
	for _, lane := range rec.Lanes {
		for _, c := range lane.Channels {
			rates[c.Name] = lane.Rate
		}
	}
	return rates
}

// Live reports whether the signal comes at its own pace.
func (j *Job) Live() bool {
	return j.Realtime || slices.ContainsFunc(j.Recordings, (*source.Recording).Live)
}
