package store

import (
	"fmt"
	"os"
	"path/filepath"
	"testing"

	"ext/internal/host/hosttest"
	"ext/internal/platform"
)

func TestLocateServesManyRequestsForOneID(t *testing.T) {
	base := hosttest.Folder(t, hosttest.Files{"root/a/1.0.0/x": "", "root/a/1.0.2/x": "", "root/a/1.1.0/x": "", "root/a/1.2.0-rc/x": "", "root/a/2.1.5/x": ""})
	var got []string
	for _, found := range mustLocate(t, base, "a@2.1.0", "A@1.0.1", "a@1.1.0", "a@1.2.0-beta", "a@1.0.0").Extensions {
		got = append(got, found.Version)
	}
	if fmt.Sprint(got) != "[2.1.5 1.0.2 1.1.0 1.2.0-rc 1.0.2]" {
		t.Errorf("got %v", got)
	}
}

func BenchmarkLocate(b *testing.B) {
	for _, size := range []int{200, 2000} {
		root := b.TempDir()
		var requests []Request
		for i := range size {
			// Half are versions of one id.
			request, _ := ParseRequest([]string{fmt.Sprintf("e%d@1.0.0", i), fmt.Sprintf("a@1.%d.0", i)}[i%2])
			if err := os.MkdirAll(filepath.Join(root, request.ID, request.Version.String(), "lib"), 0o777); err != nil {
				b.Fatal(err)
			}
			requests = append(requests, request)
		}
		b.Run(fmt.Sprint(size), func(b *testing.B) {
			for b.Loop() {
				if _, err := Locate(root, requests, platform.Current(), os.Getenv); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
