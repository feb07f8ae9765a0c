package ui

import (
	"slices"
	"strings"
)

const (
	columnGap = 2
	// minColumnWidth is the least that a column is cut down to.
	minColumnWidth = 8
)

// Table collects rows, to print them aligned and within the terminal's width.
type Table struct {
	rows   [][]Text
	header bool
	// Indent is the number of spaces before each row.
	Indent int
	// Wrap continues the last column on further lines instead of cutting it.
	Wrap bool
}

// NewTable starts a table, with a header if there are titles.
func NewTable(titles ...string) *Table {
	t := &Table{header: len(titles) > 0}
	if t.header {
		t.rows = [][]Text{Bold.texts(titles)}
	}
	return t
}

func (s Style) texts(cells []string) []Text {
	texts := make([]Text, len(cells))
	for i, cell := range cells {
		texts[i] = s.Text(cell)
	}
	return texts
}

// Add appends a row.
func (t *Table) Add(cells ...Text) { t.rows = append(t.rows, cells) }

// AddPlain appends a row without styles.
func (t *Table) AddPlain(cells ...string) { t.Add(Plain.texts(cells)...) }

// PrintTable writes the table as the result. A column that has nothing but its title is left out.
func (u *UI) PrintTable(t *Table) {
	if !u.JSON {
		u.write(u.out, t.render(u.out.width(), u.colored(u.out)))
	}
}

// Render returns the table without colour, fitted to width unless that is 0.
func (t *Table) Render(width int) string { return t.render(width, false) }

func (t *Table) render(limit int, colored bool) string {
	widths := t.naturalWidths()
	if limit > 0 {
		shrink(widths, limit-t.Indent)
	}
	var out strings.Builder
	for _, row := range t.rows {
		// pending counts the spaces that are owed before the next text. Writing them late keeps them off the end of a line.
		pending, column := t.Indent, t.Indent
		for i, cell := range row[:min(len(row), len(widths))] {
			if widths[i] == 0 {
				continue
			}
			if t.Wrap && i == len(widths)-1 && widths[i] >= minWrapWidth {
				cell.text = strings.ReplaceAll(wrap(cell.text, widths[i]), "\n", "\n"+strings.Repeat(" ", column))
			} else if limit > 0 {
				cell.text = Truncate(cell.text, widths[i])
			}
			if cell.text != "" {
				out.WriteString(strings.Repeat(" ", max(pending, 0)))
				out.WriteString(cell.styled(colored))
				pending = -widthOf(cell.text)
			}
			pending += widths[i] + columnGap
			column += widths[i] + columnGap
		}
		out.WriteByte('\n')
	}
	return out.String()
}

// naturalWidths returns the width of each column's widest cell. An empty column has the width 0, and empty columns at the end
// are dropped.
func (t *Table) naturalWidths() []int {
	var widths []int
	for r, row := range slices.Backward(t.rows) {
		// The rows are read from the bottom, so that a title counts only if its column has content.
		for i, cell := range row {
			if i == len(widths) {
				widths = append(widths, 0)
			}
			if isTitle := t.header && r == 0; !isTitle || widths[i] > 0 {
				widths[i] = max(widths[i], widthOf(cell.text))
			}
		}
	}
	for len(widths) > 0 && widths[len(widths)-1] == 0 {
		widths = widths[:len(widths)-1]
	}
	return widths
}

// shrink narrows the columns until they fit the limit. The last column, usually a description, gives way first, down to
// a third of the line. Then the widest does. The first column comes last, since it holds the names that people copy.
func shrink(widths []int, limit int) {
	excess := -columnGap - limit
	for _, width := range widths {
		if width > 0 {
			excess += width + columnGap
		}
	}
	if last := len(widths) - 1; excess > 0 && last >= 0 && widths[last] > limit/3 {
		cut := min(excess, widths[last]-limit/3)
		widths[last] -= cut
		excess -= cut
	}
	for _, columns := range [][]int{widths[min(1, len(widths)):], widths} {
		for ; excess > 0 && len(columns) > 0 && slices.Max(columns) > minColumnWidth; excess-- {
			columns[slices.Index(columns, slices.Max(columns))]--
		}
	}
}

// PrintLines writes lines of the result in one piece.
func (u *UI) PrintLines(lines []Text) {
	var out strings.Builder
	colored := u.colored(u.out)
	for _, line := range lines {
		out.WriteString(line.styled(colored) + "\n")
	}
	u.write(u.out, out.String())
}
