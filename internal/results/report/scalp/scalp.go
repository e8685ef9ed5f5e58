// Package scalp places EEG electrodes by their 10-20 and 10-10 names.
//
// The head is a sphere whose equator runs through the nasion, the inion and the points before the ears. A step of 10% is 18°.
// A row such as F runs from the midline to the ring one step above the equator, along the circle through F7, Fz and F8,
// and its electrodes divide that arc equally.
package scalp

import (
	"math"
	"regexp"
	"strconv"
	"strings"
)

// Place is seen from above, with the nose at +Y and the right ear at +X. Distance from Cz is the arc, and is 1 at the equator.
type Place struct{ X, Y float64 }

const (
	step          = math.Pi / 10
	ring          = 4 // steps from Cz to the ring through Fpz, T7 and Oz
	fewestForAMap = 4
)

// rows holds each row's steps forward of Cz.
var rows = map[string]int{"N": 5, "FP": 4, "AF": 3, "F": 2, "FC": 1, "FT": 1, "C": 0, "T": 0, "CP": -1, "TP": -1, "P": -2, "PO": -3, "O": -4, "I": -5}

// renamed holds the 10-20 names that the 10-10 system changed.
var renamed = map[string]string{"T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8"}

var (
	electrodeName = regexp.MustCompile(`^([A-Z]{1,2}?)(Z|[1-9]|10)$`)
	labelParts    = regexp.MustCompile(`^(?:EEG)?[^A-Z0-9]*([A-Z0-9]*)[^A-Z0-9]*([A-Z0-9]*)`)
)

// Places returns the places of the labels that name an electrode, such as Cz, "EEG Fp1-Ref" or "Fc5.". It returns none
// where a map would mislead: for a bipolar montage, for a few electrodes, or where most labels are of another
// system, whose C1 is not this one's.
func Places(labels []string) map[string]Place {
	places, references := map[string]Place{}, map[string]bool{}
	for _, label := range labels {
		parts := labelParts.FindStringSubmatch(strings.ToUpper(strings.TrimSpace(label)))
		place, ok := placeOf(parts[1])
		if !ok {
			continue
		}
		places[label] = place
		if _, onScalp := placeOf(parts[2]); onScalp {
			references[parts[2]] = true
		}
	}
	const mastoids = 2 // which caps name TP9 and TP10
	bipolar := len(references) > mastoids || len(references) == mastoids && (!references["TP9"] || !references["TP10"])
	if bipolar || len(places) < fewestForAMap || 2*len(places) <= len(labels) {
		return nil
	}
	return places
}

func placeOf(name string) (Place, bool) {
	if current, ok := renamed[name]; ok {
		name = current
	}
	parts := electrodeName.FindStringSubmatch(name)
	if parts == nil {
		return Place{}, false
	}
	forward, known := rows[parts[1]]
	number, _ := strconv.Atoi(parts[2]) // 0 on the midline
	column := (number + 1) / 2
	if !known || strings.Contains(parts[1], "T") && column < ring {
		return Place{}, false
	}
	var p Place
	switch steps := max(forward, -forward); {
	case column == 0:
		p = Place{0, float64(forward) / 5}
	case steps >= ring && column == 1: // Fp1 and O1 lie one step along their ring
		p = polar(float64(steps)*step, math.Pi/2-math.Copysign(ring*step, float64(forward)))
	case steps >= ring:
		return Place{}, false
	case column >= ring:
		p = polar(float64(column)*step, float64(5-forward)*step)
	default:
		p = alongRow(forward, float64(column)/ring)
	}
	if number%2 == 1 {
		p.X = -p.X
	}
	return p, true
}

// polar takes the arc from Cz, and the angle from the nose towards the right ear.
func polar(arc, azimuth float64) Place {
	return Place{2 * arc / math.Pi * math.Sin(azimuth), 2 * arc / math.Pi * math.Cos(azimuth)}
}

// alongRow returns the place at a share of the way from the midline to the row's right end on the ring.
func alongRow(forward int, share float64) Place {
	midY, midZ := math.Sincos(float64(forward) * step)
	azimuth := float64(5-forward) * step
	endX, endY, endZ := math.Sin(ring*step)*math.Sin(azimuth), math.Sin(ring*step)*math.Cos(azimuth), math.Cos(ring*step)
	// The arc's chord and height give its radius.
	height := math.Hypot(midY-endY, midZ-endZ)
	radius := (endX*endX + height*height) / (2 * height)
	sin, cos := math.Sincos(share * math.Atan2(endX, radius-height))
	drop := radius * (1 - cos) / height
	x, y, z := radius*sin, midY+drop*(endY-midY), midZ+drop*(endZ-midZ)
	return polar(math.Acos(z), math.Atan2(x, y))
}
