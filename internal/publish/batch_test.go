package publish

import (
	"bytes"
	"fmt"
	"iter"
	"testing"

	"ext/internal/base/failure"
	"ext/internal/extension"
	rt "ext/internal/publish/publishtest"
)

func batchOf(uploads ...Upload) iter.Seq2[Upload, error] {
	return func(yield func(Upload, error) bool) {
		for _, upload := range uploads {
			if !yield(upload, nil) {
				return
			}
		}
	}
}

func statusesOf(outcomes []Outcome) string {
	var statuses []string
	for _, outcome := range outcomes {
		statuses = append(statuses, outcome.ID+" "+string(outcome.Status))
	}
	return fmt.Sprint(statuses)
}

// Each package of a batch is judged against those before it, and a refusal leaves those published and in the index.
func TestBatchSeesItsOwnPackages(t *testing.T) {
	a := rt.Package("a", "1.0.0")
	signature := rt.Signature(a)
	for refusal, last := range map[string][]byte{
		"already published with different content": rt.Package("a", "1.0.0", `"License": "MIT"`),
		"spells the id A as a":                     rt.Package("A", "2.0.0"),
		"a_1.0.0.zip is taken by a 1.0.0":          rt.Package("other", "1.0.0", `"Name": "A"`),
	} {
		dir := t.TempDir()
		index(t, dir)
		signed := func() Upload { return Upload{Name: "a.zip", Content: bytes.NewReader(a), Signature: signature} }
		outcomes, err := open(t, dir).PublishAll(t.Context(), batchOf(uploadOf(a), uploadOf(a), signed(), signed(), uploadOf(last), uploadOf(rt.Package("z", "1"))))
		wantText(t, fmt.Sprint(err), refusal)
		wantText(t, statusesOf(outcomes), "[a published a unchanged a signed a unchanged]")
		wantText(t, visibleAndStaged(t, dir), "[a_1.0.0.zip a_1.0.0.zip.minisig index.json]")
		if rows := indexedRows(t, dir); len(rows) != 1 || rows[0].Signature == "" {
			t.Errorf("the index has %v", rows)
		}
	}
}

func TestBatchWarnsOnceOfTwoPlatforms(t *testing.T) {
	outcomes, err := open(t, t.TempDir()).PublishAll(t.Context(), batchOf(
		uploadOf(rt.Package("a", "1", `"SupportedPlatforms": "Linux"`)), uploadOf(rt.Package("a", "1", `"SupportedPlatforms": "Windows"`))))
	rt.Must(t, err)
	if warnings := fmt.Sprint(outcomes[0].Warnings, outcomes[1].Warnings); bytes.Count([]byte(warnings), []byte("cannot choose a platform")) != 1 {
		t.Errorf("got %s", warnings)
	}
}

func versionOf(tb testing.TB, id, number string) Version {
	tb.Helper()
	parsed, err := extension.ParseVersion(number)
	rt.Must(tb, err)
	return Version{id, parsed}
}

func TestWithdrawalsBeforeAFailureReachTheIndex(t *testing.T) {
	dir := t.TempDir()
	for _, id := range []string{"a", "b", "c"} {
		rt.Add(t, dir, id, "1.0.0")
	}
	index(t, dir)
	versions := []Version{versionOf(t, "a", "1"), versionOf(t, "B", "1"), versionOf(t, "a", "1"), versionOf(t, "a", "9"), versionOf(t, "c", "1")}
	outcomes, err := open(t, dir).SetAllWithdrawn(t.Context(), versions, true, "broken")
	if failure.KindOf(err) != failure.NotFound {
		t.Errorf("got %v", err)
	}
	wantText(t, statusesOf(outcomes), "[a withdrawn b withdrawn a unchanged]")
	for _, row := range indexedRows(t, dir) {
		if row.Withdrawn != (row.ID != "c") {
			t.Errorf("%s: withdrawn is %t", row, row.Withdrawn)
		}
	}
}

// BenchmarkManyVersions publishes many versions of one id, withdraws them all, and writes the index once more.
func BenchmarkManyVersions(b *testing.B) {
	for _, size := range []int{300, 3000} {
		b.Run(fmt.Sprint(size), func(b *testing.B) {
			for b.Loop() {
				folder, err := Open(b.TempDir(), Options{})
				rt.Must(b, err)
				_, err = folder.WriteIndex(b.Context())
				rt.Must(b, err)
				uploads, versions := make([]Upload, size), make([]Version, size)
				for i := range size {
					number := fmt.Sprintf("1.%d.0", i)
					uploads[i], versions[i] = uploadOf(rt.Package("a", number)), versionOf(b, "a", number)
				}
				_, err = folder.PublishAll(b.Context(), batchOf(uploads...))
				rt.Must(b, err)
				_, err = folder.SetAllWithdrawn(b.Context(), versions, true, "")
				rt.Must(b, err)
				_, err = folder.WriteIndex(b.Context())
				rt.Must(b, err)
			}
		})
	}
}
