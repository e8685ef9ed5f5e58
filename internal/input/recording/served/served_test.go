package served

import (
	"bytes"
	"encoding/binary"
	"encoding/json"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/acscflow/acscflow/internal/driver"
	"github.com/acscflow/acscflow/internal/input/recording"
)

// holder answers as the Python package does. Sample n of channel c is 10 n + c.
type holder struct {
	description string
	stamp       func(n int64) float64
	asked       int64 // samples of a channel
	questions   int
	answers     bytes.Buffer
}

func (h *holder) Write(line []byte) (int, error) {
	var q question
	if err := json.Unmarshal(line[1:], &q); err != nil {
		return 0, err
	}
	var values []float64
	for _, c := range q.Channels {
		for n := range q.Count {
			values = append(values, float64(10*(q.First+n)+int64(c)))
		}
	}
	for n := int64(0); n < q.Count && q.Ask == "stamps"; n++ {
		values = append(values, h.stamp(q.First+n))
	}
	answer, err := binary.Append(nil, binary.LittleEndian, values)
	if q.Ask == "description" {
		answer = []byte(h.description)
	}
	h.asked += q.Count
	h.questions++
	h.answers.Write(binary.LittleEndian.AppendUint64(nil, uint64(len(answer))))
	h.answers.Write(answer)
	return len(line), err
}

func (h *holder) open(t *testing.T) *recording.Reader {
	t.Helper()
	r := new(recording.Reader)
	if err := open(r, &driver.Link{Questions: h, Answers: &h.answers}, "x", recording.Options{}); err != nil {
		t.Fatal(err)
	}
	return r
}

func checkRead(t *testing.T, r *recording.Reader, channels []int, first int64, count int) {
	t.Helper()
	dst := slices.Collect(slices.Chunk(make([]float64, count*len(channels)), count))
	if err := r.Read(0, channels, first, dst); err != nil {
		t.Fatal(err)
	}
	for i, c := range channels {
		for n, got := range dst[i] {
			if want := float64(10*(first+int64(n)) + int64(c)); got != want {
				t.Fatalf("sample %d of channel %d is %g, want %g", first+int64(n), c, got, want)
			}
		}
	}
}

const threeChannels = `{"Rate":100,"Channels":[{},{},{}],"Segments":[100000]}`

func TestReadsInAnyOrder(t *testing.T) {
	r := (&holder{description: threeChannels}).open(t)
	random := rand.New(rand.NewPCG(1, 2))
	for range 100 {
		channels, first := random.Perm(3)[:1+random.IntN(3)], random.Int64N(90000)
		for range random.IntN(10) {
			count := 1 + random.IntN(900)
			checkRead(t, r, channels, first, count)
			first += random.Int64N(int64(count) + 50)
		}
	}
}

func TestReadsInOrderTakeFewQuestionsAndNoSampleTwice(t *testing.T) {
	h := &holder{description: threeChannels}
	r := h.open(t)
	for first := int64(0); first < 100000; first += 100 {
		checkRead(t, r, []int{0, 1, 2}, first, 100)
	}
	if h.questions > 12 || h.asked != 100000 {
		t.Errorf("%d questions for %d samples", h.questions, h.asked)
	}
}

func TestStampsGiveTheRateAndTheGaps(t *testing.T) {
	h := &holder{description: `{"Channels":[{}],"Segments":[2000],"Stamped":true}`}
	h.stamp = func(n int64) float64 { return float64(n+n/1000*500) / 250 }
	group := h.open(t).Meta.Groups[0]
	if want := []recording.Span{{Start: 0, Stop: 1000}, {Start: 1500, Stop: 2500}}; group.Rate != 250 || !slices.Equal(group.Spans, want) {
		t.Errorf("%g Hz and %v, want 250 Hz and %v", group.Rate, group.Spans, want)
	}
}

func TestWithoutADriverNothingIsAsked(t *testing.T) {
	t.Setenv(driver.Variable, "")
	if err := Open(new(recording.Reader), prefix+"0", recording.Options{}); err == nil || !strings.Contains(err.Error(), "not a file") {
		t.Errorf("got %v", err)
	}
}
