#!/bin/sh
# Runs a test program under Wine, for "go test -exec". Wine maps a program into memory only if its sections begin at whole pages
# of the file. It would otherwise copy all of it at each start, and the scripts start theirs thousands of times.
set -e
x86_64-w64-mingw32-objcopy --file-alignment 4096 "$1"
exec wine "$@"
