package ingest

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"time"

	"github.com/rs/zerolog"

	"github.com/acscflow/acscflow/internal/input/source"
	"github.com/acscflow/acscflow/internal/intake"
	"github.com/acscflow/acscflow/internal/prepare/survey"
	"github.com/acscflow/acscflow/internal/settings"
	"github.com/acscflow/acscflow/internal/transport/bus"
	"github.com/acscflow/acscflow/pipeline/internal/sent"
)

// warmUpSilence ends the wait for a live source's warm-up.
const warmUpSilence = 5 * time.Second

// choice is what the broker keeps of the surveys of a recording, or of all those under one model.
type choice struct {
	Format int
	// Rates tells the source from a later one of its name. It is empty under a model.
	Rates   string `json:",omitempty"`
	Lengths intake.Lengths
}

// Choose surveys the source, unless the broker has a choice for it, and adds the scale to its Settings.
func (in *Stage) Choose(ctx context.Context, s *settings.Settings) error {
	key, fresh := sent.ChoiceKey(in.Source.Name), choice{Format: sent.Format, Rates: ratesOf(in.Source), Lengths: intake.Lengths{}}
	if s.Model != "" {
		key, fresh.Rates = bus.Key("scale", "model", s.Model), ""
	}
	var kept choice
	revision, err := in.Bus.GetJSON(ctx, key, sent.Format, &kept)
	if err != nil {
		return err
	}
	if kept.Rates == fresh.Rates {
		maps.Copy(fresh.Lengths, kept.Lengths)
	}
	own, reports, err := in.survey(ctx, s, fresh.Lengths)
	if err == nil && len(reports) > 0 {
		_, err = in.Bus.SwapJSON(ctx, key, fresh, revision)
	}
	if errors.Is(err, bus.ErrConflict) { // another recording of the model has chosen first
		return in.Choose(ctx, s)
	}
	for _, report := range reports {
		for _, sentence := range report.Sentences() {
			zerolog.Ctx(ctx).Info().Msg(sentence)
		}
	}
	maps.Copy(in.Settings, own)
	return err
}

func (in *Stage) survey(ctx context.Context, s *settings.Settings, known intake.Lengths) (map[string]string, []survey.Report, error) {
	if in.Source.Live() {
		return intake.ChooseLive(ctx, s, known, in.Source, warmUpSilence)
	}
	own, reports, err := intake.Choose(ctx, s, known, in.Source)
	if err != nil {
		return nil, nil, err
	}
	return own[0], reports, nil
}

func ratesOf(rec *source.Recording) (rates string) {
	for _, lane := range rec.Lanes {
		rates += fmt.Sprintf("%g ", lane.Rate)
	}
	return rates
}
