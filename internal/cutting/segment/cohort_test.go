package segment

import (
	"maps"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/acscflow/acscflow/internal/settings"
	"github.com/acscflow/acscflow/schemas"
)

func grouping(rules ...string) *settings.Settings {
	return must(settings.Parse("--atom-length=0.2s", "--group="+strings.Join(rules, ";")))
}

// only returns a chunk with the channels that keep accepts, or none.
func only(chunk *schemas.Chunk, keep func(name string) bool) []*schemas.Chunk {
	part := *chunk
	part.Channels = slices.DeleteFunc(slices.Clone(chunk.Channels), func(c schemas.ChunkChannel) bool { return !keep(c.Name) })
	if len(part.Channels) == 0 {
		return nil
	}
	return []*schemas.Chunk{&part}
}

func TestChannelsThatComeInChunksOfTheirOwnAreStillOneGroup(t *testing.T) {
	for _, most := range []int64{150, 3000} {
		var apart []*schemas.Chunk
		for _, chunk := range chunksOf(most) {
			for _, channel := range chunk.Channels {
				apart = append(apart, only(chunk, func(name string) bool { return name == channel.Name })...)
			}
		}
		want := rowsOf(cutAll(grouping("all"), nil, chunksOf(most)))
		if got := rowsOf(cutAll(grouping("all"), nil, apart)); want[0].Members != 6 || !reflect.DeepEqual(got, want) {
			t.Errorf("chunks of up to %d: %d rows differ from the %d of whole chunks", most, len(got), len(want))
		}
	}
}

func TestAChannelThatStallsEndsOrStartsLateBlocksNoGroup(t *testing.T) {
	var chunks []*schemas.Chunk
	for _, chunk := range chunksOf(100) {
		at := chunk.FirstSample
		if at >= 34000 && chunks[len(chunks)-1].FirstSample < 34000 {
			chunks = append(chunks, &schemas.Chunk{Origin: chunk.Origin, FirstSample: at, Boundary: schemas.BoundaryEnd, Channels: []schemas.ChunkChannel{{Name: "0"}}})
		}
		chunks = append(chunks, only(chunk, func(name string) bool {
			return (name != "0" || at < 34000) && (name != "1" || at < 1000 || at > 4000) && (name != "4" || at > 200) && (name != "5" || at > 3000)
		})...)
	}
	stops, missing, members := map[string]int64{}, map[string]int64{}, map[string]int32{}
	for _, row := range rowsOf(cutAll(grouping("all"), nil, chunks)) {
		stops[row.Channel], members[row.Channel] = row.CoreStop, row.Members
		for gap := range slices.Chunk(row.Gaps, 3) {
			missing[row.Channel] += gap[1] - gap[0]
		}
	}
	for name, lost := range map[string]int64{"0": 7234, "1": 3000, "3": 0, "4": 200} {
		if own := missing[name] - missing["2"]; stops[name] != 41234 || members[name] != 5 || own < lost-100 || own > lost+100 {
			t.Errorf("channel %s is cut to %d among %d, with %d samples missing, want about %d", name, stops[name], members[name], own, lost)
		}
	}
	if stops["5"] != 41234 || members["5"] != 0 {
		t.Errorf("the channel that came after the first trial is cut to %d, among %d", stops["5"], members["5"])
	}
}

func TestAGroupGoesOnFromItsEarliestCursor(t *testing.T) {
	s, chunks := grouping("all"), chunksOf(150)
	all := cutAll(s, nil, chunks)
	torn := maps.Clone(all[3].Cursors)
	torn["2"] = all[1].Cursors["2"]
	places := func(pieces []Piece) (starts []int64) {
		for _, row := range rowsOf(pieces) {
			starts = append(starts, row.CoreStart, int64(row.Member))
		}
		return starts
	}
	if !slices.Equal(places(cutAll(s, torn, chunks)), places(all[2:])) {
		t.Error("cursors of two checkpoints give other trials")
	}
	delete(torn, "2")
	if !slices.Equal(places(cutAll(s, torn, chunks)), places(all)) {
		t.Error("half a first checkpoint gives other trials")
	}
}

func TestAChunkThatBreaksTheGroupsIsRefused(t *testing.T) {
	chunk := chunksOf(150)[0]
	if _, err := must(NewCutter(grouping("1,2", "[23]"), nil)).Push(chunk); err == nil || !strings.Contains(err.Error(), `"2" is in two groups`) {
		t.Errorf("got %v", err)
	}
	cutter, faster := must(NewCutter(grouping("1,2"), nil)), only(chunk, func(name string) bool { return name == "2" })[0]
	must(cutter.Push(only(chunk, func(name string) bool { return name == "1" })[0]))
	faster.RateHz *= 2
	if _, err := cutter.Push(faster); err == nil || !strings.Contains(err.Error(), "mixes rates") {
		t.Errorf("got %v", err)
	}
}
