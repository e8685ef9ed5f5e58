package runinfo

// Channels returns the names of the channels that the run read, in the file's order.
func (s *Signal) Channels() (names []string) {
	for _, lane := range s.rec.Lanes {
		names = append(names, lane.Names()...)
	}
	return names
}
