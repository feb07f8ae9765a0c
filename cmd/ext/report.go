package main

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"ext/internal/base/jsondoc"
	"ext/internal/base/quantity"
	"ext/internal/catalog"
	"ext/internal/install"
	"ext/internal/remote"
	"ext/internal/ui"
	"ext/internal/workspace"
)

const onlyThePlan = "Nothing was changed: this is only the plan"

type changeStatus string

const (
	statusPlanned changeStatus = "planned"
	statusDone    changeStatus = "done"
	statusFailed  changeStatus = "failed"
)

// changeRow is one extension's change in JSON output. From and To are null where no version is installed.
type changeRow struct {
	ID     string         `json:"id"`
	Action install.Action `json:"action"`
	From   *string        `json:"from"`
	To     *string        `json:"to"`
	Status changeStatus   `json:"status"`
	// Size is that of the packages which the change needs. It is 0 if it needs none, or if the registry does not say.
	Size int64 `json:"size"`
	// Libraries are the private libraries that come with To.
	Libraries []libraryRow `json:"libraries,omitempty"`
	// NotebookEntries are what a Verso notebook must require to use To.
	NotebookEntries []string    `json:"notebookEntries,omitempty"`
	Error           *ui.Failure `json:"error,omitempty"`
}

// changeReport prints the result of a command that changes the folder, and is its JSON document.
// It also asks the workspace's questions.
type changeReport struct {
	Changes []changeRow `json:"changes"`
	// SavedBytes is how much differential downloads did not have to fetch.
	SavedBytes int64 `json:"savedBytes,omitempty"`

	app   *app
	ui    *ui.UI
	mode  workspace.Mode
	began time.Time
	// unchanged is printed if there was nothing to do, unless it is empty.
	unchanged string
	// action is what a request that could not be planned is reported as.
	action install.Action
}

const nothingToDo = "Nothing to do"

func (a *app) newReport(mode workspace.Mode, unchanged string) *changeReport {
	report := &changeReport{
		Changes: []changeRow{},
		app:     a, ui: a.ui, mode: mode, began: time.Now(), unchanged: unchanged, action: install.Install,
	}
	// Setting the document now gives "changes" to a failure that comes before any plan. An empty report always marshals.
	_ = a.ui.SetDocument(report)
	return report
}

// print shows a result, and returns the error that came with it.
func (r *changeReport) print(ctx context.Context, result workspace.Result, err error) error {
	if result.Plan != nil {
		r.addPlan(result)
	} else if !r.mode.KeepGoing {
		// A reader of --progress json waits for a last event of each request.
		for _, request := range result.Requests {
			r.ui.End(request.ID, request.ID, result.Err)
		}
	}
	for _, failed := range result.Failed {
		failed.Err = r.app.withNearMatches(ctx, failed.Err)
		r.addFailed(failed, result.Before)
		// The command's own error is printed when it ends, and must not appear twice.
		if failed.Err.Error() != err.Error() {
			r.ui.Error(withDiskHint(failed.Err))
		}
	}
	succeeded := result.Plan != nil && result.Err == nil && len(result.Failed) == 0
	var savings remote.Savings
	if r.app.client != nil {
		savings = r.app.client.Savings()
	}
	r.SavedBytes = savings.Saved
	switch done := r.summary(statusDone); {
	case done != "":
		r.ui.Note("%s", ui.Dim.Text(fmt.Sprintf("%s in %s%s", done, time.Since(r.began).Round(time.Millisecond), describeSavings(savings))))
	case r.summary(statusPlanned) != "" && r.mode.DownloadOnly:
		r.ui.Note("%s", ui.Dim.Text("Downloaded and verified, and nothing was changed: the same command with --offline applies it"))
	case r.summary(statusPlanned) != "":
		r.ui.Note("%s", ui.Dim.Text(onlyThePlan))
	case succeeded && r.unchanged != "":
		r.ui.Note("%s", r.unchanged)
	}
	return cmp.Or(err, r.ui.SetDocument(r))
}

// describeSavings returns the end of the summary, which is "" unless a differential download saved something.
func describeSavings(savings remote.Savings) string {
	if savings.Saved == 0 {
		return ""
	}
	return fmt.Sprintf("; fetching only the changes saved %s of %s", quantity.Size(savings.Saved), quantity.Size(savings.Total))
}

func rowOf(change install.Change, status changeStatus) changeRow {
	from, to := change.Versions()
	return changeRow{
		ID: change.ID(), Action: change.Action, From: jsondoc.OrNull(from), To: jsondoc.OrNull(to), Status: status,
		Size: change.Size(), Libraries: libraryRowsOf(change.Release().Libraries),
	}
}

// addPlan reports each change of a result's plan as done, planned or failed, and prints the warnings.
func (r *changeReport) addPlan(result workspace.Result) {
	plan, err, status := result.Plan, result.Err, statusDone
	switch {
	case err != nil:
		status = statusFailed
	case r.mode.DryRun:
		status = statusPlanned
	}
	for _, change := range plan.Changes {
		row := rowOf(change, status)
		row.NotebookEntries = result.NotebookEntries[change.ID()]
		r.Changes = append(r.Changes, row)
		if r.mode.Downloads() {
			r.ui.End(change.ID(), change.Release().Name, err)
		}
	}
	if err != nil {
		return
	}
	for _, warning := range result.PackageWarnings {
		r.ui.Warn("%s", warning)
	}
	if r.mode.DryRun || !r.ui.Quiet {
		r.ui.PrintLines(describeChanges(plan))
	}
	r.noteNotebookEntries(result)
	for _, warning := range result.Warnings {
		r.ui.WarnOfChange(warning)
	}
}

// noteNotebookEntries says what a notebook must require, in the form of its own list. A new dependency that nobody named gets
// no line of its own, since that of its dependent has it.
func (r *changeReport) noteNotebookEntries(result workspace.Result) {
	for _, id := range slices.Sorted(maps.Keys(result.NotebookEntries)) {
		if change := result.Plan.ChangeOf(id); change == nil || change.Named || change.Action != install.Install {
			r.ui.Note(`To use %s, a notebook must require "%s"`, id, strings.Join(result.NotebookEntries[id], `", "`))
		}
	}
}

// addFailed reports a request that --keep-going left out.
func (r *changeReport) addFailed(failed workspace.FailedRequest, installed *catalog.Catalog) {
	row := changeRow{ID: failed.Request.ID, Action: r.action, Status: statusFailed}
	if failed.Change != nil {
		row = rowOf(*failed.Change, statusFailed)
	} else if entry := installed.Get(row.ID); entry != nil {
		row.Action, row.From = install.Update, jsondoc.OrNull(entry.Version.String())
	}
	row.Error = ui.Describe(failed.Err)
	r.Changes = append(r.Changes, row)
	r.ui.End(row.ID, row.ID, failed.Err)
	r.ui.Summary("%s", ui.Red.Text("! "+row.ID+" failed"))
}

// summary returns words such as "2 installed, 1 updated".
func (r *changeReport) summary(status changeStatus) string {
	var order []install.Action
	counts := map[install.Action]int{}
	for _, row := range r.Changes {
		if row.Status == status {
			counts[row.Action]++
			if !slices.Contains(order, row.Action) {
				order = append(order, row.Action)
			}
		}
	}
	parts := make([]string, len(order))
	for i, action := range order {
		parts[i] = fmt.Sprintf("%d %sed", counts[action], strings.TrimSuffix(string(action), "e"))
	}
	return strings.Join(parts, ", ")
}

func describeChanges(plan *install.Plan) []ui.Text {
	var lines []ui.Text
	for _, change := range plan.Changes {
		lines = append(lines, describeChange(change))
	}
	return lines
}

// describeWithSizes returns the lines of a question: each change with the size of its packages, and the sum of several.
func describeWithSizes(plan *install.Plan) []ui.Text {
	var lines []ui.Text
	var total, largest int64
	for _, change := range plan.Changes {
		var notes []string
		if size := change.Size(); size > 0 {
			notes, total, largest = []string{quantity.Size(size)}, total+size, max(largest, size)
		}
		lines = append(lines, describeChange(change, notes...))
	}
	if total > largest {
		lines = append(lines, ui.Dim.Text(quantity.Size(total)+" in all"))
	}
	return lines
}

// describeChange returns a line such as "+ report 1.2.0" or "~ report 1.2.0 -> 1.3.0".
func describeChange(change install.Change, furtherNotes ...string) ui.Text {
	release := change.Release()
	from, to := change.Versions()
	var notes []string
	// An id can be a GUID, which tells a person nothing.
	if !strings.Contains(strings.ToLower(release.ID), strings.ToLower(release.Name)) {
		notes = append(notes, release.Name)
	}
	if change.Origin.Link != "" {
		notes = append(notes, "linked to "+change.Origin.Link)
	}
	if count := len(release.Libraries.Installed()); count == 1 {
		notes = append(notes, "with 1 library")
	} else if count > 1 {
		notes = append(notes, fmt.Sprintf("with %d libraries", count))
	}
	return describeAction(change.Action, release.ID, from, to, append(notes, furtherNotes...))
}

// describeAction returns the coloured line for one change, such as "~ report 1.2.0 -> 1.3.0". It needs only the id and the
// versions, so the history can use it too.
func describeAction(action install.Action, id, from, to string, notes []string) ui.Text {
	style, mark, versions := ui.Cyan, "~", from+" -> "+to
	switch action {
	case install.Install:
		style, mark, versions = ui.Green, "+", to
	case install.Uninstall:
		style, mark, versions = ui.Red, "-", from
	case install.Update:
	case install.Downgrade:
		style, notes = ui.Yellow, append(notes, string(action))
	default:
		versions, notes = to, append(notes, string(action))
	}
	return style.Text(withNotes(mark+" "+id+" "+versions, notes))
}

// withNotes appends the notes in brackets, if there are any.
func withNotes(line string, notes []string) string {
	if len(notes) == 0 {
		return line
	}
	return line + " (" + strings.Join(notes, ", ") + ")"
}
