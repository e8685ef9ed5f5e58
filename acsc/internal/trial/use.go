package trial

import "github.com/acscflow/acscflow/acsc/internal/events"

// Use sums over an atom's events.
type Use struct {
	Events, Scores float64
	// Followers counts those that are a part of another atom's waveform, or that lost the contest for a train.
	Followers float64
	Misfit    events.Misfit
	// Gains sums worth.Gain, and Sizes and SquaredSizes sum Event.Size, over Judged events.
	Judged, Gains, Sizes, SquaredSizes float64
	// Timed counts a rhythm's cycles, or a transient's events among them. LogPeriods sums over the former,
	// and Cosines and Sines over the phases of the latter.
	Timed, LogPeriods, Cosines, Sines float64
}

// Fields lists the sums in the order in which they are saved. Later formats add to the end.
func (u *Use) Fields(list []*float64) []*float64 {
	list = append(list, &u.Events, &u.Scores, &u.Followers)
	for place := range u.Misfit {
		list = append(list, &u.Misfit[place].Events)
		for lag := range u.Misfit[place].Shares {
			list = append(list, &u.Misfit[place].Shares[lag])
		}
	}
	return append(list, &u.Judged, &u.Gains, &u.Sizes, &u.SquaredSizes, &u.Timed, &u.LogPeriods, &u.Cosines, &u.Sines)
}

// UseFields is the number of those, and EarlierUseFields the number in a model of format 2.
const (
	EarlierUseFields = 5 + 2*events.Lags
	UseFields        = EarlierUseFields + 8
)

// Add adds factor times other.
func (u *Use) Add(other Use, factor float64) {
	u.Misfit.Add(other.Misfit, factor)
	*u = Use{
		u.Events + factor*other.Events, u.Scores + factor*other.Scores, u.Followers + factor*other.Followers, u.Misfit,
		u.Judged + factor*other.Judged, u.Gains + factor*other.Gains, u.Sizes + factor*other.Sizes, u.SquaredSizes + factor*other.SquaredSizes,
		u.Timed + factor*other.Timed, u.LogPeriods + factor*other.LogPeriods, u.Cosines + factor*other.Cosines, u.Sines + factor*other.Sines,
	}
}
