package formats_test

import (
	"encoding/binary"
	"math"
	"strings"
	"testing"
)

func wavChunk(id, body string) string {
	return id + pack(uint32(len(body))) + body + strings.Repeat("\x00", len(body)%2)
}

func wavFormat(tag, channels, size, bits uint16) string {
	return pack(tag, channels, uint32(1000), 1000*uint32(channels*size), channels*size, bits)
}

func wavFile(chunks ...string) string { return wavChunk("RIFF", "WAVE"+strings.Join(chunks, "")) }

func TestWAVSampleTypes(t *testing.T) {
	extensible := func(tag uint32, size, bits uint16) string {
		return wavFormat(0xfffe, 2, size, 8*size) + pack(uint16(22), bits, uint32(3), tag) + "\x00\x00\x10\x00\x80\x00\x00\xaa\x00\x38\x9b\x71"
	}
	x := values{16, 32, -48, 64}
	for format, data := range map[string]string{
		wavFormat(1, 2, 1, 8): "\x90\xa0\x50\xc0", wavFormat(1, 2, 2, 16): pack(as[int16](x)), wavFormat(1, 2, 2, 12): pack(as[int16](x)),
		wavFormat(1, 2, 3, 24): int24s(as[int32](x)...), wavFormat(1, 2, 4, 32): pack(as[int32](x)),
		wavFormat(3, 2, 4, 32): pack(as[float32](x)), wavFormat(3, 2, 8, 64): pack(x),
		extensible(1, 3, 20): int24s(as[int32](x)...), extensible(3, 4, 32): pack(as[float32](x)),
	} {
		files{"a.wav": wavFile(wavChunk("JUNK", "odd"), wavChunk("fmt ", format), wavChunk("data", data), wavChunk("LIST", "INFO and more"))}.
			open(t, "a.wav", options{}).rates(1000).units("", "").has("ch0", 16, -48).has("ch1", 32, 64).warns()
	}
}

func TestWAVContainers(t *testing.T) {
	format, data, big := wavChunk("fmt ", wavFormat(1, 1, 2, 16)), int16s(1, 2, 3, 4, 5, 6), binary.BigEndian
	wav := func(content string) opened { return files{"a.wav": content}.open(t, "a.wav", options{}) }
	wav("RF64\xff\xff\xff\xffWAVE"+wavChunk("ds64", pack([]uint64{0, 4, 2}))+format+"data"+pack(uint32(math.MaxUint32))+data[:4]+wavChunk("cue ", "abcd")).has("ch0", 1, 2).warns()
	wav("RIFX....WAVEfmt "+packAs(big, uint32(16), []uint16{1, 1}, []uint32{1000, 2000}, []uint16{2, 16})+"data"+packAs(big, uint32(2), int16(-2))).has("ch0", -2)
	for _, unfinished := range []uint32{0, 2, 1000, math.MaxUint32} {
		wav(wavFile(format, "data"+pack(unfinished)+data)).has("ch0", 1, 2, 3, 4, 5, 6).warns("going by the file")
	}
	files{"a.wav": wavFile(wavChunk("fmt ", wavFormat(0x55, 1, 1, 0)), wavChunk("data", data))}.refuse(t, "a.wav", options{}, "compressed", "PCM")
}
