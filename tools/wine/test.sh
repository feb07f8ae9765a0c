#!/usr/bin/env bash
# Runs the tests of the Windows build under Wine. "make test-windows" calls it with the flags for "go test".
#
# Nearly every system call of a Windows program is a message to Wine's server, and costs far less if both run on one core.
# So the tests of the commands and those of the packages, which take about as long, each get a server and a core of their own.
set -euo pipefail
cd "$(dirname "$0")/../.."

# These are the first and the last core that this process may use.
read -r first_core last_core < <(sed -En '/^Cpus_allowed_list:/ s/[^0-9]+/ /gp' /proc/self/status | awk '{ print $1, $NF }')

# Go cannot tell which files a test has read under Wine, so it must not reuse results.
test_on_core() {
	taskset --cpu-list "$1" tools/wine/with-prefix.sh \
		go test -exec "$PWD/tools/wine/exec.sh" -count=1 -p 2 -parallel 3 "${@:2}"
}

test_on_core "$first_core" "$@" ./cmd/... &
commands=$!
status=0
test_on_core "$last_core" "$@" ./internal/... || status=$?
wait $commands || status=$?
exit $status
