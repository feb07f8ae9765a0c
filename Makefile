LINT_VERSION := v2.15.0
LINT := .tools/golangci-lint-$(LINT_VERSION)/golangci-lint
FUZZTIME ?= 1m
# "make cross" and "make test-windows" compile with the same flags, and so share their packages.
WINDOWS_FLAGS := -overlay .tools/wine/overlay.json -gcflags=all=-dwarf=false

.PHONY: build install test test-windows lint cross compile-windows fuzz bench dist examples assemblies docs clean

build:
	CGO_ENABLED=0 go build -o bin/ext$(shell go env GOEXE) ./cmd/ext

install:
	CGO_ENABLED=0 go install -trimpath -buildvcs=auto ./cmd/ext

# "make lint" includes vet.
test:
	CGO_ENABLED=0 go test -vet=off ./...

# Needs Debian's wine, wine64 and binutils-mingw-w64-x86-64. With -short, the long seeded tests try a sample of their cases.
# TESTFLAGS go to "go test", as in: make test-windows TESTFLAGS='-v -run TestScripts/add'
test-windows: compile-windows
	CGO_ENABLED=0 GOOS=windows GOARCH=amd64 tools/wine/test.sh $(WINDOWS_FLAGS) -ldflags='-s -w' -vet=off -short $(TESTFLAGS)

lint: $(LINT)
	@unformatted=$$(gofmt -l cmd internal tools); test -z "$$unformatted" || { echo "run gofmt -w on: $$unformatted"; exit 1; }
	CGO_ENABLED=0 $(LINT) run ./...

# Unoptimised, since building the linter takes far longer than running it.
$(LINT):
	CGO_ENABLED=0 GOBIN=$(CURDIR)/$(dir $(LINT)) go install -gcflags='all=-N -l -dwarf=false' -gcflags=std= -ldflags='-s -w' \
		github.com/golangci/golangci-lint/v2/cmd/golangci-lint@$(LINT_VERSION)

# Type-checks the code and the tests of every supported system: "go list -export" compiles them, and links nothing.
# The packages for macOS are never run, so they are not optimised.
cross: compile-windows
	CGO_ENABLED=0 GOOS=linux go list -export -test ./... >/dev/null
	CGO_ENABLED=0 GOOS=darwin go list -export -test -gcflags='all=-N -l -dwarf=false' ./... >/dev/null

compile-windows:
	tools/wine/overlay.sh .tools/wine
	CGO_ENABLED=0 GOOS=windows GOARCH=amd64 go list -export -test $(WINDOWS_FLAGS) ./... >/dev/null

# Runs every fuzz target for FUZZTIME. "make test" runs only their seeds.
fuzz:
	for package in $$(go list ./...); do \
		for target in $$(go test -list '^Fuzz' $$package | grep '^Fuzz'); do \
			go test -run '^$$' -fuzz "^$$target$$" -fuzztime $(FUZZTIME) $$package || exit 1; \
		done; \
	done

bench: build
	go run ./tools/bench $(BENCH)

dist:
	packaging/dist.sh

# The rest rewrite files that are committed.

examples: build
	rm -f testdata/registry/*.zip
	for source in testdata/examples/*/; do bin/ext pack $$source -o testdata/registry || exit 1; done

# Needs Mono's C# compiler, mcs.
assemblies:
	testdata/dotnet/build.sh

docs:
	go test ./cmd/ext -run TestCommandReference -update

clean:
	rm -rf bin dist extensions
