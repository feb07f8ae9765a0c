package assembly

import (
	"iter"
	"math/bits"
)

const (
	maxColumns = 9
	maxRows    = 1<<24 - 1

	// Flags in the header of the table stream.
	wideNames = 0x01
	wideGUIDs = 0x02
	wideBlobs = 0x04
	extraData = 0x40
)

// row holds one row's columns, in the order of the schema.
type row [maxColumns]uint32

// layout says where a table lies, and how wide each of its columns is in this file.
type layout struct {
	data    region
	rowSize int64
	widths  [maxColumns]uint8
}

// token points to a row. Rows count from 1, and 0 means none.
type token struct {
	table table
	row   uint32
}

// layOutTables reads the row counts, and computes from them where each table lies (II.24.2.6).
func (a *Assembly) layOutTables(stream region) {
	flags := stream.u8(6)
	present := uint64(stream.u32(8)) | uint64(stream.u32(12))<<32
	offset := int64(24)
	for t := range table(64) {
		if present>>t&1 == 0 {
			continue
		}
		count := stream.u32(offset)
		if count > maxRows {
			a.file.damaged("a table claims %d rows", count)
		} else if t < tableCount {
			a.rows[t] = uint32(count)
		}
		offset += 4
	}
	if flags&extraData != 0 {
		offset += 4
	}
	for t, columns := range &schema {
		l := &a.layouts[t]
		for i, c := range columns {
			l.widths[i] = 2
			if a.isWide(c, flags) {
				l.widths[i] = 4
			}
			l.rowSize += int64(l.widths[i])
		}
		l.data = stream.part("a table", offset, l.rowSize*int64(a.rows[t]))
		offset += l.data.size
	}
}

// isWide reports whether a column takes four bytes instead of two. An index does if what it points into is large.
func (a *Assembly) isWide(c column, flags int64) bool {
	switch c {
	case twoBytes, fourBytes:
		return c == fourBytes
	case nameIndex:
		return flags&wideNames != 0
	case guidIndex:
		return flags&wideGUIDs != 0
	case blobIndex:
		return flags&wideBlobs != 0
	}
	if c < column(tableCount) {
		return a.rows[c] >= 1<<16
	}
	for _, t := range codedTables[c] {
		if t != noTable && a.rows[t] >= 1<<(16-tagBits(c)) {
			return true
		}
	}
	return false
}

// tagBits returns how many low bits of a coded index select the table.
func tagBits(c column) int { return bits.Len(uint(len(codedTables[c]) - 1)) }

// decode splits an index, plain or coded, into its table and row.
func decode(c column, value uint32) token {
	if c < column(tableCount) {
		return token{table(c), value}
	}
	tag := int(value & (1<<tagBits(c) - 1))
	if tag >= len(codedTables[c]) {
		return token{table: noTable}
	}
	return token{codedTables[c][tag], value >> tagBits(c)}
}

// row reads one row. A number outside the table marks the file as damaged.
func (a *Assembly) row(t table, number uint32) row {
	if number == 0 || number > a.rows[t] {
		a.file.damaged("it points to row %d of table %#02x, which has %d", number, uint8(t), a.rows[t])
	}
	if a.file.err != nil {
		return row{}
	}
	l := &a.layouts[t]
	var buffer [4 * maxColumns]byte
	l.data.read(int64(number-1)*l.rowSize, buffer[:l.rowSize])
	var r row
	c := cursor{data: buffer[:]}
	for i := range schema[t] {
		r[i] = uint32(c.number(int(l.widths[i])))
	}
	return r
}

// all yields a table's rows with their numbers, and stops at the first error.
func (a *Assembly) all(t table) iter.Seq2[uint32, row] {
	return func(yield func(uint32, row) bool) {
		for number := uint32(1); number <= a.rows[t]; number++ {
			if r := a.row(t, number); a.file.err != nil || !yield(number, r) {
				return
			}
		}
	}
}

// owned returns the rows of t whose first column points to owner.
func (a *Assembly) owned(t table, owner token) []row {
	var rows []row
	for _, number := range a.ownedNumbers(t, owner) {
		rows = append(rows, a.row(t, number))
	}
	return rows
}

// ownedNumbers returns the numbers of the rows of t whose first column points to owner. It indexes the table on first use. A
// binary search would not do, since the tables of a #- stream need not be sorted.
func (a *Assembly) ownedNumbers(t table, owner token) []uint32 {
	if a.ownedRows[t] == nil {
		index := map[token][]uint32{}
		for number, r := range a.all(t) {
			key := decode(schema[t][0], r[0])
			index[key] = append(index[key], number)
		}
		a.ownedRows[t] = index
	}
	return a.ownedRows[t][owner]
}

// span is the range of rows that holds a type's fields or methods. The row at end is not part of it.
type span struct{ first, end uint32 }

// members yields the row numbers of a run in t. In a #- stream they may go through the pointer table before it.
func (a *Assembly) members(t table, run span) iter.Seq[uint32] {
	return func(yield func(uint32) bool) {
		pointers := t - 1
		for i := max(run.first, 1); i < min(run.end, a.rows[t]+1) && a.file.err == nil; i++ {
			number := i
			if a.rows[pointers] > 0 {
				number = a.row(pointers, i)[0]
			}
			if !yield(number) {
				return
			}
		}
	}
}
