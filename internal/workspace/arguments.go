package workspace

import (
	"context"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"ext/internal/base/disk"
	"ext/internal/base/failure"
	"ext/internal/base/progress"
	"ext/internal/base/redact"
	"ext/internal/extension"
	"ext/internal/projectlist"
	"ext/internal/resolve"
)

// IsURL reports whether an argument is an http or https address.
func IsURL(arg string) bool { return projectlist.IsURL(arg) }

// IsPackage reports whether an argument names a package, by its path or URL, and is therefore no spec.
// The spelling decides, so that a file in the current folder never takes the place of a published extension, nor the other way round.
// Only a word such as Ionic.Zip, whose ending has a capital as in a NuGet id, is an id if there is no such file.
func IsPackage(arg string) bool {
	if IsURL(arg) || strings.ContainsAny(arg, "/"+string(os.PathSeparator)) {
		return true
	}
	name := extension.OriginalFileName(arg)
	suffix := extension.PackageSuffix(name)
	return suffix != "" && (strings.HasSuffix(name, suffix) || strings.HasSuffix(name, strings.ToUpper(suffix)) || disk.Found(arg))
}

// ParseSpecs reads arguments such as report and report@^1. Its errors are usage errors.
func ParseSpecs(args []string) ([]extension.Requirement, error) {
	specs := make([]extension.Requirement, len(args))
	for i, arg := range args {
		if IsURL(arg) {
			return nil, failure.Usage.Errorf("%s is an address, not an extension's id", arg).
				WithHint("only `ext install` and `ext add` take addresses")
		}
		// An empty version usually comes from an unset variable, so it must not mean the newest.
		if id, ok := strings.CutSuffix(arg, "@"); ok {
			return nil, failure.Usage.Errorf("%q has no version after its @", arg).WithHint("add one, or write just %s", id)
		}
		spec, err := extension.ParseRequirement(arg)
		if err != nil {
			return nil, failure.Usage.Errorf("%w", err).WithHint("`ext help specs` shows how to write versions and ranges")
		}
		specs[i] = spec
	}
	return specs, nil
}

// typedRange returns what follows the @ of a spec. Parsing loses the difference between none, * and latest.
func typedRange(spec string) string {
	spec = strings.TrimSpace(spec)
	if at := strings.LastIndexByte(spec, '@'); at > 0 {
		return strings.TrimSpace(spec[at+1:])
	}
	return ""
}

func isLatest(spec string) bool { return strings.EqualFold(typedRange(spec), "latest") }

// AllLatest reports whether every argument has the form ID@latest.
func AllLatest(args []string) bool {
	return !slices.ContainsFunc(args, func(arg string) bool { return !isLatest(arg) })
}

// readRequests makes one request of each argument. It checks all specs first, and then reads the files and downloads the URLs.
func (w Workspace) readRequests(ctx context.Context, args []string, hash string) ([]resolve.Request, error) {
	names := slices.DeleteFunc(slices.Clone(args), IsPackage)
	if err := checkHashApplies(hash, len(args)-len(names)); err != nil {
		return nil, err
	}
	specs, err := ParseSpecs(names)
	if err != nil {
		return nil, err
	}
	var requests []resolve.Request
	for _, arg := range args {
		if !IsPackage(arg) {
			requests = append(requests, resolve.Request{Requirement: specs[0], Latest: isLatest(arg)})
			specs = specs[1:]
			continue
		}
		request := w.readPackage(ctx, arg, hash)
		if request.Err != nil && !w.KeepGoing {
			return nil, request.Err
		}
		requests = append(requests, request)
	}
	return requests, nil
}

// checkHashApplies refuses a hash from --sha256 unless the command names exactly one file or URL.
func checkHashApplies(hash string, packages int) error {
	if hash == "" || packages == 1 {
		return nil
	}
	return failure.Usage.Errorf("--sha256 applies to exactly one file or URL").WithHint("a registry's packages are checked against its own hashes")
}

// readPackage reads a file or URL. If that fails, the request holds the error and has the file's name for an id.
func (w Workspace) readPackage(ctx context.Context, arg, hash string) (request resolve.Request) {
	if IsURL(arg) {
		request.ID = path.Base(redact.URL(arg))
		meter := progress.NewMeter("", request.ID, 0)
		stop := w.Reporter.Watch([]*progress.Meter{meter})
		defer stop()
		replaces := ""
		if hash != "" {
			replaces = w.offerPackageForFile(request.ID)
		}
		request.Given, request.Err = w.Fetcher.FetchURL(ctx, arg, hash, replaces, !w.Downloads(), meter)
	} else {
		request.ID = filepath.Base(arg)
		request.Given, request.Err = w.Fetcher.FetchFile(ctx, arg, hash)
		if _, version := extension.SplitFileName(arg); request.ID == arg && version.IsZero() && !disk.Found(arg) {
			request.Err = failure.KindOf(request.Err).Errorf("%w", request.Err).WithHint("check the path; if this is an extension's id, write %s@latest", arg)
		}
	}
	if request.Err == nil {
		request.ID = request.Given.Release.ID
	}
	return request
}
