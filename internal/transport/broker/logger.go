package broker

import (
	"fmt"
	"strings"
	"sync/atomic"
	"time"

	"github.com/rs/zerolog"

	"github.com/acscflow/acscflow/internal/usage"
)

// logger passes the server's messages on, and reports those after which it cannot work.
type logger struct {
	log     *zerolog.Logger
	fail    func(error)
	refused *atomic.Pointer[refusal]
}

func (l logger) Noticef(format string, v ...any) { l.log.Debug().Msgf(format, v...) }
func (l logger) Warnf(format string, v ...any) {
	l.log.Warn().Str(usage.CodeKey, "broker").Msgf(format, v...)
	l.noteRefusal(fmt.Sprintf(format, v...))
}
func (l logger) Fatalf(format string, v ...any) { l.fail(fmt.Errorf(format, v...)) }
func (l logger) Debugf(string, ...any)          {}
func (l logger) Tracef(string, ...any)          {}

// Errorf watches for a failed write, after which a stream answers nobody until the server is restarted.
func (l logger) Errorf(format string, v ...any) {
	l.log.Error().Str(usage.CodeKey, "broker").Msgf(format, v...)
	l.noteRefusal(fmt.Sprintf(format, v...))
	if strings.Contains(format, "ritical write error") || strings.Contains(format, "will be DISABLED") {
		l.Fatalf(format, v...)
	}
}

func (l logger) noteRefusal(text string) {
	if strings.Contains(text, "limits exceeded") {
		l.refused.Store(&refusal{text, time.Now()})
	}
}
