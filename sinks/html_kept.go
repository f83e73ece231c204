package sinks

// keptNotes says what the section's result took from earlier runs.
func (s *Section) keptNotes() (notes []string) {
	switch {
	case s.KeptUntil == "":
		return nil
	case s.KeptChecked:
		notes = append(notes, "Exact totals are kept for the days before "+s.KeptUntil+", and this run checked them against the data.")
	default:
		notes = append(notes, "Exact totals are kept for the days before "+s.KeptUntil+". This run did not check whether the data of those days has changed.")
	}
	if s.Revised != "" {
		notes = append(notes, "Revised: the data behind "+s.Revised+" had changed, so figures for those days may differ from earlier reports.")
	}
	return notes
}
