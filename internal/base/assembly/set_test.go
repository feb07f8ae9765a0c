package assembly

import (
	"errors"
	"fmt"
	"testing"
)

// setOf returns a set of files in memory, which are added in the order of paths, and the class Shapes.Inherits.
func setOf(t *testing.T, files map[string][]byte, paths ...string) (*Set, *Type) {
	t.Helper()
	set := NewSet(func(path string) (*Assembly, error) { return read(files[path]) })
	set.Add(paths...)
	return set, must(must(read(fixture(t, "Shapes.dll"))).FindType("Shapes.Inherits"))
}

func TestSetFollowsABaseClassIntoAnotherFile(t *testing.T) {
	bases := fixture(t, "Bases.dll")
	files := map[string][]byte{
		"native/Bases.dll": []byte("\x7fELF"), "cut/Bases.dll": bases[:1000], "other/Bases.dll": fixture(t, "Sample.dll"), "sound/bases.DLL": bases,
	}
	for _, c := range []struct {
		paths   []string
		found   bool
		wantErr error
	}{
		{nil, false, nil},
		{[]string{"native/Bases.dll", "other/Bases.dll"}, false, nil},
		{[]string{"cut/Bases.dll"}, false, ErrDamaged},
		{[]string{"native/Bases.dll", "cut/Bases.dll", "other/Bases.dll", "sound/bases.DLL"}, true, nil},
	} {
		set, class := setOf(t, files, c.paths...)
		types, err := set.Ancestors(class)
		found := types[len(types)-1].FullName() == "Bases.Renderer`1"
		if types[0] != class || found != c.found || !errors.Is(err, c.wantErr) {
			t.Errorf("with %q the last base class is %s, and the error %v", c.paths, types[len(types)-1].FullName(), err)
		}
	}
}

func TestSetEndsACycleOfBaseClasses(t *testing.T) {
	set, class := setOf(t, nil)
	class.Base = class.TypeName
	if _, err := set.Ancestors(class); !errors.Is(err, ErrDamaged) {
		t.Error(err)
	}
}

func TestSetOpensAFileOnceUntilItIsClosed(t *testing.T) {
	var opened []string
	set := NewSet(func(path string) (*Assembly, error) {
		opened = append(opened, path)
		return read(fixture(t, path))
	})
	set.Add("Sample.dll", "Bases.dll")
	class := must(must(set.Open("Shapes.dll")).FindType("Shapes.Inherits"))
	must(set.Ancestors(class))
	must(set.Ancestors(class))
	set.Close()
	must(set.Open("Bases.dll"))
	if got := fmt.Sprint(opened); got != "[Shapes.dll Bases.dll Bases.dll]" {
		t.Error(got)
	}
}
