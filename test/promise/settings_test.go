package promise

import (
	"maps"
	"strings"
	"testing"

	"github.com/acscflow/acscflow/internal/testkit/promise"
	"github.com/acscflow/acscflow/internal/testkit/rig"
	"github.com/acscflow/acscflow/schemas"
)

func TestRecordingsBringTheirOwnSettings(t *testing.T) {
	t.Parallel()
	p, s := promise.Empty(t), promise.Source{Name: "heart", Unit: "uV"}
	p.StartStages(nil, "--notch", "30")
	path := write(t, "a.bin", s.Frames(0, 15000))
	rig.Check(t, p.Ingest(nil, path, "--recording", "heart", "--dtype", "float32", "--n-channels", "1", "--rate", "500", "--preset", "ecg"))
	rig.Check(t, p.Ingest(nil, path, "--recording", "unit", "--dtype", "float32", "--n-channels", "1", "--rate", "20000", "--preset", "spikes", "--notch", "0"))
	for name, own := range map[string]map[string]string{"plain": nil, "own": {"atom-length": "0.3s"}, "wrong": {"atoms": "2"}} {
		chunk := promise.Source{Name: name}.Chunk(0, 20*second, schemas.BoundaryEnd)
		chunk.Settings = own
		p.Publish(chunk)
	}
	if a := p.Await("wrong")["wrong"]; a.DeadLetters != 1 {
		t.Errorf("a flag that is the fitter's gives %+v", a)
	}
	for name, want := range map[string][]string{
		"heart": {`"preset":"ecg"`, `"notch":"30"`}, "unit": {`"preset":"spikes"`, `"notch":"0"`},
		"plain": {`"preset":""`, `"atom-length":"0.5s"`}, "own": {`"atom-length":"0.3s"`, `"notch":"30"`},
	} {
		p.Await(name)
		var got string
		for _, row := range rig.ReadTables(t, p.Out).Recordings {
			if row.Recording == name {
				got = row.Settings
			}
		}
		if !strings.Contains(got, want[0]) || !strings.Contains(got, want[1]) {
			t.Errorf("%s was cut with %q, not with %s", name, got, want)
		}
	}
}

func TestLiveRunsWithTheSameSettingsShareADictionary(t *testing.T) {
	t.Parallel()
	p := promise.Empty(t)
	p.StartStages([]string{"--atoms", "1"})
	for _, run := range []string{"first", "shorter", "third"} {
		chunk := promise.Source{Name: "bed", Run: run}.Chunk(0, 20*second, end)
		if run == "shorter" {
			chunk.Settings = map[string]string{"atom-length": "0.3s"}
		}
		p.Publish(chunk)
	}
	p.Await("bed")
	models := map[string]string{}
	for _, row := range rig.ReadTables(t, p.Out).Recordings {
		models[row.Recording] = row.Model
	}
	if !maps.Equal(models, map[string]string{"bed": "bed@100Hz", "bed#2": "bed#2@100Hz", "bed#3": "bed@100Hz"}) {
		t.Errorf("got %v", models)
	}
}
