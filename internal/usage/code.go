package usage

import (
	"errors"
	"io/fs"
	"syscall"
)

// CodeKey is the field of a log line that names its kind for other programs. Codes never change, while texts may.
// docs/messages.md lists them.
const CodeKey = "code"

type coded struct {
	error
	code string
}

func (e coded) Unwrap() error { return e.error }

// WithCode gives an error a code of its own.
func WithCode(code string, err error) error { return coded{err, code} }

// Code returns the kind of an error.
func Code(err error) string {
	var own coded
	switch {
	case errors.As(err, &own):
		return own.code
	case Is(err):
		return "wrong_call"
	case errors.Is(err, syscall.ENOSPC):
		return "disk_full"
	case errors.Is(err, fs.ErrPermission):
		return "permission"
	case errors.Is(err, fs.ErrNotExist):
		return "not_found"
	}
	return "failed"
}
