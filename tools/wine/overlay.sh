#!/bin/sh
# Writes FOLDER/overlay.json, for the flag -overlay of the go command. It is for tests, and never for a release.
#
# Wine 8 answers "not implemented" to the call with which os.RemoveAll deletes. The overlay makes Go take that as a reason
# to use the call for older versions of Windows.
#
#   tools/wine/overlay.sh FOLDER
set -eu
mkdir -p "$1"
folder=$(cd "$1" && pwd)
source=$(go env GOROOT)/src/internal/syscall/windows/at_windows.go
not_implemented='NTStatus(0xC0000002)'
sed "s/case STATUS_INVALID_INFO_CLASS,/case $not_implemented, STATUS_INVALID_INFO_CLASS,/" "$source" >"$folder/at_windows.txt"
printf '{"Replace": {"%s": "%s"}}\n' "$source" "$folder/at_windows.txt" >"$folder/overlay.json"
