package engine

// SpillFolder is where the instance may put temporary files of any size. It is "" if there is no such place, and may not exist yet.
func (s *Session) SpillFolder() string {
	switch written := s.instance.written; {
	case written.has("max_temp_directory_size"):
		return ""
	case written.has(tempDirectory):
		return written[tempDirectory]
	}
	return s.instance.spill
}
