package usage

import (
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

// Printable quotes text from outside if it holds anything that a terminal would act on.
func Printable(text string) string {
	if !utf8.ValidString(text) || strings.ContainsFunc(text, func(r rune) bool { return !unicode.IsGraphic(r) }) {
		return strconv.Quote(text)
	}
	return text
}
