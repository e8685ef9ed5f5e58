package schemas_test

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"testing"

	"github.com/acscflow/acscflow/internal/testkit/testenv"
	"github.com/acscflow/acscflow/schemas"
)

func TestAnyOrdinaryTableIsAChunk(t *testing.T) {
	const want = "[{C3 uV [1 2 NaN]} {a name too long to lie inside its view  [4 5 6]}]"
	dir, rng := t.TempDir(), rand.New(rand.NewPCG(3, 4))
	if output, err := exec.Command(testenv.Python(t), filepath.Join("testdata", "write_chunks.py"), dir).CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, output)
	}
	files, err := os.ReadDir(dir)
	if err != nil || len(files) == 0 {
		t.Fatalf("no chunks were written: %v", err)
	}
	for _, file := range files {
		data, err := os.ReadFile(filepath.Join(dir, file.Name()))
		if err != nil {
			t.Fatal(err)
		}
		if got, err := schemas.DecodeChunk(data); err != nil || fmt.Sprint(got.Channels) != want {
			t.Errorf("%s: got %v, %v", file.Name(), got, err)
		}
		for range 60 {
			flipped := slices.Clone(data)
			flipped[rng.IntN(len(data))] ^= 1 << rng.IntN(8)
			decodeFrugally(t, flipped)
		}
	}
}

func TestPyarrowReadsEveryMessage(t *testing.T) {
	const want = "chunk ['C3..', '*']\ntrials ['EEG Fp1-Ref']\nresult ['EEG Fp1-Ref']\natoms [5]\n"
	read := exec.Command(testenv.Python(t), filepath.Join("testdata", "read_streams.py"))
	read.Stdin = bytes.NewReader(slices.Concat(encode(t, chunk), encode(t, batch), encode(t, result)))
	if output, err := read.CombinedOutput(); err != nil || string(output) != want {
		t.Errorf("%v\n%s", err, output)
	}
}
