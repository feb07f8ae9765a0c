package main

import (
	"os"
	"strconv"
	"strings"

	"github.com/rogpeppe/go-internal/testscript"
)

// repeat FILE MARK COUNT TEXT
// replaces MARK in a file by COUNT copies of TEXT. In each, # stands for its number and \n for a line feed.
func repeatCommand(ts *testscript.TestScript, _ bool, args []string) {
	count, err := strconv.Atoi(args[2])
	ts.Check(err)
	var copies strings.Builder
	for i := range count {
		copies.WriteString(strings.ReplaceAll(strings.ReplaceAll(args[3], "#", strconv.Itoa(i)), `\n`, "\n"))
	}
	ts.Check(os.WriteFile(ts.MkAbs(args[0]), []byte(strings.Replace(ts.ReadFile(args[0]), args[1], copies.String(), 1)), 0o666))
}

// inflate FILE
// extends a file with zeros to one byte more than any record may have.
func inflateCommand(ts *testscript.TestScript, _ bool, args []string) {
	ts.Check(os.Truncate(ts.MkAbs(args[0]), 256<<20+1))
}
