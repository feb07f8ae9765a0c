package hook

import (
	"bufio"
	"bytes"
	"context"
	"io"
	"os"
	"os/exec"
	"time"
)

// longestLine is how much of a line is held back to wait for its end.
const longestLine = 1 << 20

// runWithOutput runs a hook, and copies what it prints to r.Output.
func (r Runner) runWithOutput(process *exec.Cmd) error {
	reader, writer, err := os.Pipe()
	if err != nil {
		return err
	}
	copied := make(chan struct{})
	go func() {
		defer close(copied)
		copyLines(r.Output, reader)
	}()
	process.Stdout, process.Stderr = writer, writer
	err = process.Run()
	writer.Close()
	select {
	case <-copied:
		reader.Close()
	case <-time.After(lingering):
		// A service that the hook started still has the pipe. It would be killed for writing to it once ext has gone,
		// so a process that can outlive ext takes over the reading.
		relay := Command{Script: relayScript}.process(context.Background())
		if file := r.ServiceOutput; file != nil {
			relay.Stdout = file
		}
		relay.Stdin = reader
		_ = relay.Start() // the hook itself has done its work
		// Closing waits for a read that is under way, and the service may stay silent for ever.
		go reader.Close()
	}
	return err
}

// copyLines writes whole lines, so that a secret never arrives in two halves. A carriage return ends a line too, as in a progress bar.
func copyLines(out io.Writer, in io.Reader) {
	lines := bufio.NewScanner(in)
	lines.Buffer(nil, longestLine)
	lines.Split(func(data []byte, atEOF bool) (int, []byte, error) {
		end := bytes.LastIndexAny(data, "\r\n") + 1
		if atEOF || (end == 0 && len(data) == longestLine) {
			end = len(data)
		}
		if end == 0 {
			return 0, nil, nil
		}
		return end, data[:end], nil
	})
	for lines.Scan() {
		_, _ = out.Write(lines.Bytes()) // the hook must be able to go on although nobody reads
	}
}
