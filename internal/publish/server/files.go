package server

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"mime"
	"net/http"
	"path"
	"slices"
	"strings"
	"time"

	"ext/internal/base/failure"
	"ext/internal/extension"
	"ext/internal/platform"
	"ext/internal/policy"
	"ext/internal/publish"
)

// chooser picks a package from a listing. Nothing that is not listed is ever opened.
type chooser func(*publish.Listing) (*publish.Package, error)

// download serves the package of an id that fits the request's version, platform and host.
func (s *Server) download(w http.ResponseWriter, r *http.Request, id string) error {
	var version extension.Version
	var target platform.Target
	var hash string
	params := parametersOf(r)
	if err := errors.Join(
		parseParameter(params, "version", &version, parseVersion),
		parseParameter(params, "platform", &target, parseTarget),
		parseParameter(params, "hostVersion", &target.Host, parseVersion),
		parseParameter(params, "hash", &hash, parseHash),
	); err != nil {
		return err
	}
	return s.sendPackage(w, r, s.watcher.current(r.Context(), id), func(listing *publish.Listing) (*publish.Package, error) {
		packages, wanted := listing.Find(id), fmt.Sprintf("%q", id)
		if !version.IsZero() {
			packages, wanted = publish.OfVersion(packages, version), wanted+" "+version.String()
		}
		if i := slices.IndexFunc(packages, func(p *publish.Package) bool { return p.Hash == hash }); i >= 0 {
			return packages[i], nil
		}
		packages = slices.DeleteFunc(slices.Clone(packages), func(p *publish.Package) bool {
			return (p.Withdrawn && version.IsZero()) || !(policy.Policy{Target: target}).Fits(p.Release)
		})
		if len(packages) == 0 {
			return nil, failure.NotFound.Errorf("the registry offers no package of %s", wanted).WithHint("Query lists the versions and their platforms")
		}
		// A version without a build label names the package without one, if there is such a package among its builds.
		exact := slices.IndexFunc(packages, func(p *publish.Package) bool { return !version.IsZero() && p.Version.Build() == version.Build() })
		return packages[max(exact, 0)], nil
	})
}

func parseHash(text string) (string, error) { return extension.NormalizeHash(text), nil }

// parseTarget reads a platform such as linux or linux/arm64. Without an architecture any fits; the server's own is not assumed.
func parseTarget(text string) (platform.Target, error) {
	system, arch, _ := strings.Cut(text, "/")
	systems, err := extension.ParsePlatforms(system)
	return platform.Target{OS: systems, Arch: extension.NormalizeArch(arch)}, err
}

// file serves a package, or its signature, by its name in the folder.
func (s *Server) file(w http.ResponseWriter, r *http.Request, name string) error {
	name, wantsSignature := strings.CutSuffix(name, extension.SignatureSuffix)
	choose := func(listing *publish.Listing) (*publish.Package, error) {
		if p := listing.File(name); p != nil && (!wantsSignature || p.Signature != "") {
			return p, nil
		}
		return nil, failure.NotFound.Errorf("the registry has nothing at this address").WithHint("it serves Query, Download/{id}, index.json and its packages")
	}
	listing := s.watcher.current(r.Context(), "")
	if !wantsSignature {
		return s.sendPackage(w, r, listing, choose)
	}
	p, err := choose(listing)
	if err == nil {
		sendDocument(w, r, "text/plain; charset=utf-8", publish.NewDocument([]byte(p.Signature)))
	}
	return err
}

// sendPackage serves the chosen package. If its file has changed since the listing was made, it scans again and tries once
// more.
func (s *Server) sendPackage(w http.ResponseWriter, r *http.Request, listing *publish.Listing, choose chooser) error {
	err := sendChosen(w, r, listing, choose)
	if errors.Is(err, publish.ErrChanged) {
		ctx, cancel := context.WithTimeout(r.Context(), maxWait)
		defer cancel()
		err = sendChosen(w, r, s.watcher.refresh(ctx), choose)
	}
	if errors.Is(err, publish.ErrChanged) {
		return &statusError{http.StatusServiceUnavailable, "the package's file is being replaced", "try again"}
	}
	return err
}

func sendChosen(w http.ResponseWriter, r *http.Request, listing *publish.Listing, choose chooser) error {
	p, err := choose(listing)
	if err != nil {
		return err
	}
	file, err := listing.Open(p)
	if err != nil {
		return err
	}
	defer file.Close()
	w.Header().Set("Content-Disposition", mime.FormatMediaType("attachment", map[string]string{"filename": path.Base(p.File)}))
	sendContent(w, r, "application/octet-stream", p.Hash, io.NewSectionReader(file, 0, p.FileSize))
	return nil
}

func (s *Server) index(w http.ResponseWriter, r *http.Request, name string) error {
	listing := s.watcher.current(r.Context(), "")
	if name == extension.IndexFile {
		sendDocument(w, r, "application/json; charset=utf-8", listing.Index())
	} else {
		sendDocument(w, r, "application/xml; charset=utf-8", listing.Repository())
	}
	return nil
}

func sendDocument(w http.ResponseWriter, r *http.Request, contentType string, document publish.Document) {
	sendContent(w, r, contentType, document.Hash, bytes.NewReader(document.Data))
}

// sendContent serves content with its hash as the ETag. It sends no date, because an address can go back to older content,
// which If-Modified-Since would hide.
func sendContent(w http.ResponseWriter, r *http.Request, contentType, hash string, content io.ReadSeeker) {
	w.Header().Set("Content-Type", contentType)
	w.Header().Set("ETag", `"`+hash+`"`)
	http.ServeContent(w, r, "", time.Time{}, content)
}
