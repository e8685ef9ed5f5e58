package report

import (
	"fmt"
	"slices"
	"strings"

	"github.com/acscflow/acscflow/internal/prepare/survey"
	"github.com/acscflow/acscflow/internal/usage"
)

// surveysShown bounds those of a recording, which under --per-channel has one for each channel.
const surveysShown = 8

// surveyView is a survey with its words.
type surveyView struct {
	survey.Report
	Subject   string
	Sentences []string
}

// surveysOf returns the surveys that chose a recording's scales.
func surveysOf(all []survey.Report, recording string) (own []survey.Report) {
	return slices.DeleteFunc(slices.Clone(all), func(r survey.Report) bool { return !slices.Contains(r.Recordings, recording) })
}

func (s *Summary) surveyViews() (views []surveyView) {
	for _, report := range s.surveys[:min(len(s.surveys), surveysShown)] {
		views = append(views, surveyView{report, report.Subject(), report.Sentences()})
	}
	return views
}

// writeSurveys says what each survey chose. Its lines are not wrapped, so that the flags can be copied.
func writeSurveys(text *strings.Builder, reports []survey.Report) {
	if len(reports) > 0 {
		text.WriteString("\n")
	}
	for _, report := range reports[:min(len(reports), recordingsInRows)] {
		prefix := ""
		if len(reports) > 1 {
			prefix = usage.Printable(report.Subject()) + ": "
		}
		for _, sentence := range report.Sentences() {
			fmt.Fprintln(text, prefix+sentence)
		}
	}
	if rest := len(reports) - recordingsInRows; rest > 0 {
		fmt.Fprintf(text, "run.json has %s more.\n", plural(int64(rest), "survey"))
	}
}
