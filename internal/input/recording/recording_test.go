package recording

import (
	"fmt"
	"strings"
	"testing"

	"github.com/acscflow/acscflow/internal/usage"
)

func TestSelect(t *testing.T) {
	info := &Info{Name: "night", Groups: []Group{
		{Channels: []Channel{{Name: "EEG Fp1", Index: 0}, {Name: "EEG C3/A2", Index: 2}, {Name: "Status", Index: 3, Aux: true}}},
		{Channels: []Channel{{Name: "0", Index: 1}, {Name: "*", Index: 4}}},
	}}
	for patterns, want := range map[string]string{
		"": "[[0 1] [0 1]]", "eeg fp1": "[[0] []]", "EEG*": "[[0 1] []]", "*A2,2": "[[1] []]", "0": "[[] [0]]",
		"*": "[[] [1]]", "1-3": "[[1] [0]]", "Status": "[[2] []]", "3": "[[2] []]",
	} {
		got, err := Select(info, strings.FieldsFunc(patterns, func(r rune) bool { return r == ',' }))
		if err != nil || fmt.Sprint(got) != want {
			t.Errorf("%q selects %v (%v), want %s", patterns, got, err, want)
		}
	}
	if _, err := Select(info, []string{"Cz"}); !usage.Is(err) || !strings.Contains(err.Error(), `"EEG Fp1"`) {
		t.Errorf("an unknown name gives %v", err)
	}
}

func TestIndexStaysBoundedAndNear(t *testing.T) {
	const samples, size = 1 << 20, 16 << 10
	var index Index[int64]
	for i := range int64(samples) {
		index.Note(i, i*size, -i)
	}
	if len(index.entries) > indexLength {
		t.Errorf("the index has %d entries", len(index.entries))
	}
	for want := int64(0); want < samples; want += 997 {
		if got, cursor := index.Before(want); got > want || want-got > 4*samples/indexLength || cursor != -got {
			t.Fatalf("before %d comes %d, with the cursor %d", want, got, cursor)
		}
	}
}
