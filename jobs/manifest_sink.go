package jobs

import (
	"context"
	"strings"

	"github.com/pilotdb/pilotdb/jobs/audit"
)

// A manifest sink is a copy of the manifest beside the outputs. Other systems wait for it to
// appear, so it exists only while every output that it lists is in place.
const manifestSink = "manifest"

// withdrawManifestSinks removes the earlier copies, once. It starts each replacement first, which
// is when a file's permissions are taken over.
func (r *run) withdrawManifestSinks(ctx, publishing context.Context) error {
	for _, to := range r.manifestSinks[len(r.manifestCopies):] {
		next, err := r.create(ctx, to)
		if err != nil {
			return err
		}
		if err := r.remove(publishing, to.path); err != nil {
			next.Abort()
			return err
		}
		r.manifestCopies = append(r.manifestCopies, next)
	}
	return nil
}

// writeManifestSinks gives a path with {time} the slot's manifest, and any other the date's.
func (r *run) writeManifestSinks(ctx context.Context) error {
	for i, next := range r.manifestCopies {
		file := r.manifests[len(r.manifests)-1]
		if strings.Contains(r.manifestSinks[i].Path, "{time}") {
			file = r.manifests[0]
		}
		m := r.newManifest(file)
		if m.Status != audit.OK {
			continue
		}
		data, err := encodeJSON(m)
		if err == nil {
			_, err = next.Write(data)
		}
		if err == nil {
			err = next.Publish(ctx)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (r *run) discardManifestSinks() {
	for _, next := range r.manifestCopies {
		next.Abort()
	}
}
