package delta

import (
	"bytes"
	"context"
	"slices"
)

const (
	// sampleCount is how many uncertain headers are fetched to choose a rule for the others.
	sampleCount = 8
	// fewHeaders is how many headers of any package may be fetched one by one. A large one gets one for each bytesPerHeader of its size.
	fewHeaders     = 32
	bytesPerHeader = 128 << 10

	errManyHeaders = doubt("too many of its local headers cannot be derived")
)

func uncertainHeaders(parts []part) []*part {
	var uncertain []*part
	for i := range parts {
		if parts[i].guess != nil {
			uncertain = append(uncertain, &parts[i])
		}
	}
	return uncertain
}

// checkGuesses verifies the local headers that could not be derived for certain, before any data is fetched. Such headers come from
// Info-ZIP's zip, which records when each file was last read. Folders are predicted apart from files, because zip reads
// a folder before it records that time, and a file afterwards.
func (u *update) checkGuesses(ctx context.Context, parts []part) error {
	var files, folders []*part
	for _, header := range uncertainHeaders(parts) {
		if bytes.HasSuffix(header.data[localLength:][:uint16At(header.data, 26)], []byte("/")) {
			folders = append(folders, header)
		} else {
			files = append(files, header)
		}
	}
	if err := u.predict(ctx, files); err != nil {
		return err
	}
	return u.predict(ctx, folders)
}

// predict fetches a few of the headers, and has the others follow the rule that explains those few. If no rule does, it fetches all.
func (u *update) predict(ctx context.Context, uncertain []*part) error {
	if len(uncertain) <= sampleCount {
		return u.fetchHeaders(ctx, uncertain)
	}
	samples := make([]*part, sampleCount)
	for i := range samples {
		samples[i] = uncertain[i*(len(uncertain)-1)/(sampleCount-1)]
	}
	actual, err := u.server.fetchEach(ctx, spansOf(samples))
	if err != nil {
		return err
	}
	rule, model, found := chooseRule(samples, actual)
	settle(samples, actual)
	uncertain = slices.DeleteFunc(uncertain, func(header *part) bool { return header.guess == nil })
	if !found {
		return u.fetchHeaders(ctx, uncertain)
	}
	for _, header := range uncertain {
		copy(header.guess.times, rule(header.guess, model))
	}
	return nil
}

// chooseRule returns the first rule that predicts all the samples, and the model to call it with.
func chooseRule(samples []*part, actual [][]byte) (rule timeRule, model []byte, found bool) {
	first := samples[0].guess
	model = actual[0][first.timesAt:][:len(first.times)]
rules:
	for _, rule := range timeRules() {
		for i, sample := range samples {
			predicted, g := slices.Clone(sample.data), sample.guess
			copy(predicted[g.timesAt:][:len(g.times)], rule(g, model))
			if !bytes.Equal(predicted, actual[i]) {
				continue rules
			}
		}
		return rule, model, true
	}
	return nil, nil, false
}

// fetchHeaders replaces derived headers with the real ones, or fails with a doubt if that could waste too much.
func (u *update) fetchHeaders(ctx context.Context, headers []*part) error {
	// Should the package have to be completed from the server after all, these headers are fetched twice.
	const mostPercent = wastePercent / 2
	spans := spansOf(headers)
	count, size, total := int64(len(spans)), u.server.size, int64(0)
	for _, s := range spans {
		total += s.size()
	}
	var actual [][]byte
	var err error
	switch {
	case count <= max(fewHeaders, size/bytesPerHeader) && total+count*requestCost <= size*mostPercent/100:
		actual, err = u.server.fetchEach(ctx, spans)
	// A bucket answers a request for several ranges with the whole file, which makes all that was fetched before useless.
	case u.mayDiscard(total + count*multipartCost):
		actual, err = u.server.fetchTogether(ctx, spans)
		// Some CDNs refuse such a request, or send only its first range.
		rest := spans[len(actual):]
		if err != nil && u.server.whole == nil && u.mayFallBack(ctx, err) && u.mayDiscard(total+int64(len(rest))*requestCost) {
			u.Log.Debug("%s: %v; asking for one range at a time", u.Expected.Name, err)
			var more [][]byte
			more, err = u.server.fetchEach(ctx, rest)
			actual = append(actual, more...)
		}
	default:
		err = errManyHeaders
	}
	if err == nil {
		settle(headers, actual)
	}
	return err
}

func settle(headers []*part, actual [][]byte) {
	for i, header := range headers {
		header.data, header.guess = actual[i], nil
	}
}

func spansOf(parts []*part) []span {
	spans := make([]span, len(parts))
	for i, p := range parts {
		spans[i] = p.span
	}
	return spans
}
