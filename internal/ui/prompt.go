package ui

import (
	"bufio"
	"context"
	"strings"

	"golang.org/x/term"
)

// CanAsk reports whether a person is there to answer.
func (u *UI) CanAsk() bool { return u.err.terminal && term.IsTerminal(int(u.in.Fd())) }

// Confirm shows the lines and asks a yes-or-no question. Enter takes the default, but the end of input always means no.
func (u *UI) Confirm(ctx context.Context, lines []Text, question string, byDefault bool) (bool, error) {
	for _, line := range lines {
		u.write(u.err, "  "+line.styled(u.colored(u.err))+"\n")
	}
	choices := " [y/N] "
	if byDefault {
		choices = " [Y/n] "
	}
	u.write(u.err, Bold.Text(question).styled(u.colored(u.err))+choices)
	answer, err := await(ctx, func() (string, error) { return bufio.NewReader(u.in).ReadString('\n') })
	if err != nil {
		u.write(u.err, "\n")
		return false, ctx.Err()
	}
	answer = strings.ToLower(strings.TrimSpace(answer))
	return answer == "y" || answer == "yes" || (answer == "" && byDefault), nil
}

// Password asks for a secret without showing it. Call it only if CanAsk.
func (u *UI) Password(ctx context.Context, question string) (string, error) {
	descriptor := int(u.in.Fd())
	state, err := term.GetState(descriptor)
	if err != nil {
		return "", err
	}
	// After Ctrl-C the read is still waiting, with the echo off.
	defer func() { _ = term.Restore(descriptor, state) }()
	defer u.write(u.err, "\n")
	u.write(u.err, Clean(question)+" ")
	return await(ctx, func() (string, error) {
		secret, err := term.ReadPassword(descriptor)
		return string(secret), err
	})
}

// await runs read and returns its result, unless ctx ends first, as on Ctrl-C. A read cannot be cancelled, so its goroutine is
// then left to end with the process.
func await(ctx context.Context, read func() (string, error)) (string, error) {
	type input struct {
		text string
		err  error
	}
	typed := make(chan input, 1)
	go func() {
		text, err := read()
		typed <- input{text, err}
	}()
	select {
	case <-ctx.Done():
		return "", ctx.Err()
	case got := <-typed:
		return got.text, got.err
	}
}
