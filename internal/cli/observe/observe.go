// Package observe has the commands that look at a running pipeline and change nothing.
package observe

import (
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

// printable quotes text from outside if it holds anything that a terminal would act on.
func printable(text string) string {
	if !utf8.ValidString(text) || strings.ContainsFunc(text, func(r rune) bool { return !unicode.IsPrint(r) }) {
		return strconv.Quote(text)
	}
	return text
}
