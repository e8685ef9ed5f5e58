package formats_test

import (
	"fmt"
	"strings"
	"testing"
)

func xdfChunk(tag uint16, stream uint32, body string) string {
	return "\x04" + pack(uint32(6+len(body)), tag, stream) + body
}

func xdfHeader(stream uint32, name, format string, rate float64, labels ...string) string {
	desc := ""
	for _, label := range labels {
		desc += "<channel><label>" + label + "</label><unit>microvolts</unit></channel>"
	}
	return xdfChunk(2, stream, fmt.Sprintf(`<?xml version="1.0"?><info><name>%s</name><channel_count>%d</channel_count><nominal_srate>%g</nominal_srate>`+
		`<channel_format>%s</channel_format><desc><channels>%s</channels></desc></info>`, name, len(labels), rate, format, desc))
}

// xdfSamples stamps only the first of some packed samples.
func xdfSamples(stream uint32, stamp float64, samples ...string) string {
	return xdfChunk(3, stream, "\x04"+pack(uint32(len(samples)))+"\x08"+pack(stamp)+strings.Join(samples, "\x00"))
}

// xdfRun returns one channel of int16, in chunks of ten samples.
func xdfRun(stream uint32, start, rate float64, x values) string {
	var b strings.Builder
	for i := 0; i < len(x); i += 10 {
		var samples []string
		for _, v := range x[i:min(i+10, len(x))] {
			samples = append(samples, int16s(int16(v)))
		}
		b.WriteString(xdfSamples(stream, start+float64(i)/rate, samples...))
	}
	return b.String()
}

func xdfOffset(stream uint32, time, offset float64) string {
	return xdfChunk(4, stream, pack(time, offset))
}

func openXDF(t *testing.T, opts options, chunks ...string) opened {
	t.Helper()
	return files{"a.xdf": "XDF:" + strings.Join(chunks, "")}.open(t, "a.xdf", opts)
}

func TestXDFReadsNumericRegularStreams(t *testing.T) {
	openXDF(t, options{},
		xdfHeader(1, "Markers", "string", 10, "m"), xdfHeader(2, "R&D amp", "float32", 100, "Cz", "Pz"), xdfHeader(3, "Keys", "int32", 0, "k"),
		xdfHeader(4, "Belt", "double64", 10, "Cz"), xdfHeader(5, "Idle", "int8", 10, "i"),
		xdfSamples(2, 50, pack([]float32{1, 2}), pack([]float32{3, 4})), xdfSamples(1, 50, "\x01\x02go"), xdfSamples(3, 50, pack(int32(9))),
		xdfSamples(4, 1052, pack(7.5)), xdfOffset(4, 1052, -1000), xdfSamples(2, 50.02, pack([]float32{5, 6})),
	).rates(100, 10).codes("R&D amp/Cz", "R&D amp/Pz", "Belt/Cz").units("uV", "uV", "uV").has("R&D amp/Pz", 2, 4, 6).has("Belt/Cz", 7.5).
		spans(0, 0, 3).spans(1, 20, 21).warns(`"Markers", "Keys", "Idle"`)
}

func TestXDFGapsAndClockResets(t *testing.T) {
	x, header := noise(30000, 1), xdfHeader(1, "amp", "int16", 100, "Cz")
	before, gap := xdfRun(1, 5000, 100, x[:10000]), xdfRun(1, 5103, 100, x[10000:20000])
	// The new clock's offset is measured only after it has stamped some samples.
	after := xdfRun(1, 20, 100, x[20000:20300]) + xdfOffset(1, 23, 5280) + xdfRun(1, 23, 100, x[20300:])
	openXDF(t, options{}, header, before, xdfOffset(1, 5100, 0), gap, xdfOffset(1, 5200, 0), after).
		has("Cz", x...).spans(0, 0, 10000, 10300, 20300, 30000, 40000).warns()
	openXDF(t, options{}, header, before, xdfRun(1, 20, 100, x[:50])).spans(0, 0, 10000, 10000, 10050).warns("jumps back")
}

func TestXDFWarnsOfAWrongNominalRate(t *testing.T) {
	chunks := []string{xdfHeader(1, "amp", "int16", 100, "Cz"), xdfRun(1, 0, 98, noise(2000, 1))}
	openXDF(t, options{}, chunks...).rates(100).spans(0, 0, 2000).warns("pass --rate 98")
	openXDF(t, options{Rate: 98}, chunks...).rates(98).warns()
}

func TestXDFCutOff(t *testing.T) {
	x := noise(20, 1)
	run := xdfRun(1, 0, 100, x)
	openXDF(t, options{}, xdfHeader(1, "amp", "int16", 100, "Cz"), run[:len(run)-4]).has("Cz", x[:18]...).warns("cut short")
	files{"a.xdf": "XDF:" + xdfHeader(1, "m", "string", 0, "m")}.refuse(t, "a.xdf", options{}, "holds no signals")
}
