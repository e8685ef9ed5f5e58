package schemas

import (
	"fmt"
	"hash/crc32"
	"net/url"
	"strings"
	"unicode/utf8"
)

// Headers of a NATS message.
const (
	// ChecksumHeader holds the message's [Checksum]. Publishers may leave it out.
	ChecksumHeader = "Acsc-Crc32"
	// FormatHeader holds the version of a JSON message. Arrow messages state theirs in the schema.
	FormatHeader = "Acsc-Format"
)

// WireFormat is the version of every message that this release writes.
const WireFormat = "1"

// maxNameBytes keeps an escaped subject well inside a server's control line.
const maxNameBytes = 256

// Checksum returns the CRC-32 (IEEE, as zlib computes it) of data in eight hexadecimal digits.
func Checksum(data []byte) string {
	return fmt.Sprintf("%08x", crc32.ChecksumIEEE(data))
}

// RawSubject is where a recording's chunks are published.
func RawSubject(recording string) string { return "acsc.raw." + EscapeToken(recording) }

// TrialsSubject is where the segmenter publishes a recording's batches.
func TrialsSubject(recording string) string { return "acsc.trials." + EscapeToken(recording) }

// ResultsSubject is where fitters publish a recording's results.
func ResultsSubject(recording string) string { return "acsc.results." + EscapeToken(recording) }

// EventSubject is where a channel's events are announced. An empty name matches any, for subscribing.
func EventSubject(recording, channel string) string {
	return "acsc.events." + tokenOrWildcard(recording) + "." + tokenOrWildcard(channel)
}

func tokenOrWildcard(name string) string {
	if name == "" {
		return "*"
	}
	return EscapeToken(name)
}

// EscapeToken makes a name one subject token: each byte but A-Z, a-z, 0-9, - and _ becomes %XX.
func EscapeToken(name string) string {
	var token strings.Builder
	for _, c := range []byte(name) {
		if c >= 'a' && c <= 'z' || c >= 'A' && c <= 'Z' || c >= '0' && c <= '9' || c == '-' || c == '_' {
			token.WriteByte(c)
		} else {
			fmt.Fprintf(&token, "%%%02X", c)
		}
	}
	return token.String()
}

// UnescapeToken undoes [EscapeToken].
func UnescapeToken(token string) (string, error) { return url.PathUnescape(token) }

func checkName(kind, name string) error {
	if name == "" || len(name) > maxNameBytes || !utf8.ValidString(name) {
		return fmt.Errorf("the %s name %.40q is not 1 to %d bytes of UTF-8", kind, name, maxNameBytes)
	}
	return nil
}
