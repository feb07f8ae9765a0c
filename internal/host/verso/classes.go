package verso

import (
	"fmt"
	"slices"
	"strings"
	"sync"

	"ext/internal/extension"
	"ext/internal/host/classes"
	"ext/internal/host/loadplan"
	"ext/internal/policy"
)

// classLoader tells which extension classes of a package Verso would load. Verso itself drops most faulty ones in silence.
type classLoader struct {
	scanner  func() (*classes.Scanner, error)
	builtIns func() ([]*extension.Release, error)
}

// newClassLoader reads nothing until a package is examined.
func newClassLoader(settings classes.Settings) classLoader {
	scanner := sync.OnceValues(func() (*classes.Scanner, error) { return classes.New(settings) })
	return classLoader{scanner, sync.OnceValues(func() ([]*extension.Release, error) {
		s, err := scanner()
		if err != nil || settings.HostDir == "" {
			return nil, err
		}
		return loadplan.Discovered(s)
	})}
}

// scan finds the classes at the top of a folder. Verso loads its built-in classes first, so they keep their ids.
func (l classLoader) scan(folder string) (*classes.Result, error) {
	scanner, err := l.scanner()
	if err != nil {
		return nil, err
	}
	result, err := scanner.Scan(folder)
	if err != nil || len(result.Extensions) == 0 {
		return result, err
	}
	builtIns, err := l.builtIns()
	for i, class := range result.Extensions {
		if slices.ContainsFunc(builtIns, func(builtIn *extension.Release) bool { return strings.EqualFold(builtIn.ID, class.Key()) }) {
			detail := fmt.Sprintf("has the id %q, which a class of Verso itself already has", *class.ID)
			result.Extensions[i].Faults = append(result.Extensions[i].Faults, classes.Fault{Code: classes.DuplicateID, Detail: detail})
		}
	}
	return result, err
}

// check finds a package that has extension classes, all of which are faulty.
func (l classLoader) check(subject policy.Subject) policy.Finding {
	if subject.Files == nil {
		return nil
	}
	result, err := l.scan(subject.Files.Dir)
	if err != nil {
		return policy.Unchecked{Cause: err}
	}
	isSound := func(class classes.Extension) bool { return len(class.Faults) == 0 }
	if len(result.Extensions) == 0 || slices.ContainsFunc(result.Extensions, isSound) {
		return nil
	}
	return policy.NoUsableClass{Host: name, Faults: result.Faults()}
}

// warnings names each class of an unpacked package that Verso would not load, and each DLL that cannot be read.
func (l classLoader) warnings(release *extension.Release, folder string) ([]string, error) {
	result, err := l.scan(folder)
	if err != nil {
		return nil, err
	}
	reasons := slices.Concat(result.Faults(), result.Warnings)
	// Verso gives up a DLL at its first faulty class.
	firstFaulty := map[string]string{}
	for _, class := range result.Extensions {
		switch earlier := firstFaulty[class.Assembly]; {
		case earlier == "" && len(class.Faults) > 0:
			firstFaulty[class.Assembly] = class.Class
		case earlier != "" && len(class.Faults) == 0:
			reasons = append(reasons, fmt.Sprintf("%s comes after the faulty %s, and may be dropped with it", class.Where(), earlier))
		}
	}
	for i, reason := range reasons {
		reasons[i] = fmt.Sprintf("Verso will not load all of %s: %s", release, reason)
	}
	return reasons, nil
}
