package text

import "bytes"

// encoding says how characters are stored. All that matters in a row of numbers is ASCII,
// so UTF-16 and UTF-32 are narrowed to a byte a code unit, and offsets count those.
type encoding struct {
	mark, width int // bytes of the byte-order mark, and of a code unit
	bigEndian   bool
}

func detectEncoding(head []byte) encoding {
	for _, e := range []struct {
		mark string
		encoding
	}{
		{"\xef\xbb\xbf", encoding{3, 1, false}},
		{"\xff\xfe\x00\x00", encoding{4, 4, false}}, {"\x00\x00\xfe\xff", encoding{4, 4, true}},
		{"\xff\xfe", encoding{2, 2, false}}, {"\xfe\xff", encoding{2, 2, true}},
	} {
		if bytes.HasPrefix(head, []byte(e.mark)) {
			return e.encoding
		}
	}
	var zeros [2]int
	for i, c := range head {
		if c == 0 {
			zeros[i%2]++
		}
	}
	if max(zeros[0], zeros[1]) > 2*len(head)/5 {
		return encoding{0, 2, zeros[0] > zeros[1]}
	}
	return encoding{width: 1}
}

func (e encoding) unit(b []byte) (r rune) {
	for i, c := range b[:e.width] {
		if e.bigEndian {
			i = e.width - 1 - i
		}
		r |= rune(c) << (8 * i)
	}
	return r
}

func (e encoding) narrow(dst, src []byte) int {
	n := len(src) / e.width
	for i := range n {
		switch r := e.unit(src[i*e.width:]); {
		case r >= 0 && r < 0x80:
			dst[i] = byte(r)
		case r >= '\uff01' && r <= '\uff5e': // full-width
			dst[i] = byte(r - '\uff01' + '!')
		case r == '\u2212':
			dst[i] = '-'
		case r == '\u00a0' || r == '\u202f':
			dst[i] = ' '
		default:
			dst[i] = 0xff
		}
	}
	return n
}

// Matches reports whether a file's first bytes look like lines of text.
func Matches(head []byte) bool {
	e := detectEncoding(head)
	chars := head[e.mark:]
	if e.width > 1 {
		chars = make([]byte, len(head))
		chars = chars[:e.narrow(chars, head[e.mark:])]
	}
	foreign := 0
	for _, c := range chars {
		if c < ' ' && !bytes.ContainsRune([]byte("\t\n\f\r\x1a"), rune(c)) {
			return false
		}
		foreign += int(c >> 7)
	}
	return foreign < len(chars)-len(chars)/3
}
