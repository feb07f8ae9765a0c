package server

import (
	"encoding/base64"
	"errors"
	"fmt"
	"net/http"

	"ext/internal/base/failure"
	"ext/internal/publish"
)

// publish stores an uploaded package.
func (s *Server) publish(w http.ResponseWriter, r *http.Request, name string) error {
	tooLarge := &statusError{
		http.StatusRequestEntityTooLarge, fmt.Sprintf("the package is larger than this registry's limit of %d bytes", s.options.MaxUpload),
		"its operator can raise --max-upload",
	}
	if r.ContentLength > s.options.MaxUpload {
		return tooLarge
	}
	signature, err := base64.StdEncoding.DecodeString(r.Header.Get(publish.SignatureHeader))
	if err != nil {
		return failure.Usage.Errorf("%s is not base64", publish.SignatureHeader).WithHint("send the whole .minisig file, in base64 on one line")
	}
	outcome, err := s.folder.Publish(r.Context(), publish.Upload{
		Name: name, Content: http.MaxBytesReader(w, r.Body, s.options.MaxUpload), Hash: r.Header.Get(publish.HashHeader), Signature: string(signature),
	})
	if _, over := errors.AsType[*http.MaxBytesError](err); over {
		return tooLarge
	} else if err != nil {
		return err
	}
	s.report(w, r, outcome)
	return nil
}

// withdraw withdraws a version on PUT, and restores it on DELETE.
func (s *Server) withdraw(w http.ResponseWriter, r *http.Request, id string) error {
	version, err := parseVersion(parametersOf(r).get("version"))
	if err != nil {
		return failure.Usage.Errorf("version: %w", err).WithHint("add ?version=1.2.3")
	}
	outcomes, err := s.folder.SetWithdrawn(r.Context(), id, version, r.Method == http.MethodPut, parametersOf(r).get("reason"))
	if err == nil {
		s.report(w, r, outcomes...)
	}
	return err
}

// report answers a request that changed the folder. It waits for a new scan first, so that the publisher's next request sees
// the change.
func (s *Server) report(w http.ResponseWriter, r *http.Request, outcomes ...publish.Outcome) {
	s.watcher.refresh(r.Context())
	status := http.StatusOK
	for _, outcome := range outcomes {
		s.options.Log.Info(string(outcome.Status), "id", outcome.ID, "version", outcome.Version, "file", outcome.File, "sha256", outcome.Hash)
		if outcome.Status == publish.Published {
			status = http.StatusCreated
		}
	}
	respond(w, status, outcomes)
}
