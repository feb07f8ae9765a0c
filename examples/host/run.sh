#!/bin/sh
# usage: run.sh PATH-TO-EXT
# Builds a host and an extension, installs the extension, and has the host load it from the plan. Needs mcs and mono.
set -eu
[ $# -eq 1 ] || { echo "usage: $0 PATH-TO-EXT" >&2; exit 2; }
ext=$(cd "$(dirname "$1")" && pwd)/$(basename "$1")
source=$(cd "$(dirname "$0")" && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"
export EXT_DIR="$work/extensions" EXT_HOST_DIR="$work/app" EXT_CACHE_DIR="$work/cache"

mkdir -p app hello/runtimes/any
mcs -target:library -out:app/Verso.Abstractions.dll "$source/Contract.cs"
mcs -out:app/Host.exe -r:app/Verso.Abstractions.dll "$source/Host.cs" "$source/Json.cs"
mcs -target:library -out:hello/runtimes/any/Greetings.dll "$source/Greetings.cs"
mcs -target:library -out:hello/Hello.dll -r:app/Verso.Abstractions.dll -r:hello/runtimes/any/Greetings.dll "$source/Hello.cs"
echo '{"Id": "hello", "Name": "hello", "Version": "1.0.0"}' >hello/manifest.json

start_host() {
	"$ext" host plan --json >plan.json
	mono app/Host.exe <plan.json >output.txt
	cat output.txt
}

tar -czf hello.tar.gz -C hello .
"$ext" install ./hello.tar.gz
start_host
grep -q '^Hello, host!' output.txt || { echo "the extension did not run" >&2; exit 1; }

"$ext" disable hello
start_host
[ "$(cat output.txt)" = "skipped hello: Disabled" ] || { echo "the disabled extension was not skipped" >&2; exit 1; }
