package text

import (
	"regexp"
	"strconv"
	"strings"
	"time"
)

// dates holds the midnights that a date can mean: read as year-month-day, day-month-year and month-day-year.
// One that it cannot mean is zero.
type dates [3]time.Time

var (
	datePart    = regexp.MustCompile(`\d+|\pL+`)
	elapsedDays = regexp.MustCompile(`^(\d{1,5}) days?,?$`) // as pandas writes a duration
	months      = [...]string{"jan ene gen", "feb fev fév", "mar mär mrz mrt", "apr avr abr", "may mai mag mei", "jun giu", "jul lug", "aug ago aoû aou", "sep set", "oct okt ott out", "nov", "dec dez dic déc"}
)

func readDate(text []byte) (d dates) {
	if len(text) > 40 {
		return d
	}
	if m := elapsedDays.FindSubmatch(text); m != nil {
		days, _ := strconv.Atoi(string(m[1]))
		return dates{time.Time{}.AddDate(0, 0, 1+days)}
	}
	var numbers []string
	month := 0
	for _, part := range datePart.FindAllString(strings.ToLower(string(text)), -1) {
		if part[0]-'0' < 10 {
			numbers = append(numbers, part)
		} else if m := monthNamed(part); m > 0 { // a weekday comes before it
			month = m
		}
	}
	switch n := numbers; {
	case len(n) == 2 && month > 0 && len(n[0]) == 4:
		d[0] = midnight(n[0], strconv.Itoa(month), n[1])
	case len(n) == 2 && month > 0:
		d[1] = midnight(n[1], strconv.Itoa(month), n[0])
	case len(n) == 1 && len(n[0]) == 8:
		d[0] = midnight(n[0][:4], n[0][4:6], n[0][6:])
	case len(n) == 1 && len(n[0]) == 5: // as a spreadsheet counts days
		days, _ := strconv.Atoi(n[0])
		d[0] = time.Date(1899, 12, 30+days, 0, 0, 0, 0, time.UTC)
	case len(n) == 3:
		d = dates{midnight(n[0], n[1], n[2]), midnight(n[2], n[1], n[0]), midnight(n[2], n[0], n[1])}
		if strings.Contains(string(text), ".") { // nobody puts the month first with points
			d[2] = time.Time{}
		}
	}
	return d
}

func monthNamed(word string) int {
	if strings.HasPrefix(word, "jui") { // juin and juillet share three letters
		return 6 + strings.Count(word[:min(len(word), 4)], "l")
	}
	letters := []rune(word)
	for i, names := range months {
		if len(letters) >= 3 && strings.Contains(names, string(letters[:3])) {
			return i + 1
		}
	}
	return 0
}

func midnight(year, month, day string) time.Time {
	layout := "2006 1 2"
	if len(year) == 2 {
		layout = "06 1 2"
	}
	t, _ := time.Parse(layout, year+" "+month+" "+day) // zero if there is no such day
	return t
}

// advance returns the days from d to next, and next without the readings that d has ruled out.
// Where readings differ it takes the shortest way, and open says so.
func (d dates) advance(next dates) (days float64, possible dates, open bool) {
	for i := range d {
		if d[i].IsZero() || next[i].IsZero() {
			continue
		}
		n := float64(next[i].Unix()-d[i].Unix()) / day
		first := possible == dates{}
		open = open || !first && n != days
		if first || n*n < days*days || n == -days && n > 0 {
			days = n
		}
		possible[i] = next[i]
	}
	return days, possible, open
}
