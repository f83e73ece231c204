package engine

import "context"

// SpillFolder is where the instance puts temporary files, and may not exist yet. It is "" if there is no such
// place, or if the DSN limits their size.
func (s *Session) SpillFolder(ctx context.Context) (string, error) {
	if s.HasSetting("max_temp_directory_size") {
		return "", nil
	}
	return currentSetting(ctx, s.conn, tempDirectory)
}
