#!/usr/bin/env bash
# Takes the Windows build through an extension's life under Wine, in a prefix of its own.
# Needs Go, python3 and Debian's wine, wine64 and gcc-mingw-w64-x86-64.
#
# Wine 8 fails os.RemoveAll, so ext warns of the staging folder that it could not delete.
#
#   packaging/wine-check.sh [EXT.EXE]
set -euo pipefail
repo=$(cd "$(dirname "$0")/.." && pwd)
work=$(mktemp -d)
export WINEPREFIX=$work/prefix WINEDEBUG=-all WINEDLLOVERRIDES='mscoree,mshtml='
unset "${!EXT_@}"

clean_up() {
	[ -z "${server:-}" ] || kill "$server"
	wineserver -k || true # only the one of this prefix
	rm -rf "$work"
}
trap clean_up EXIT

set_up_wine() {
	mkdir "$WINEPREFIX"
	wineserver -p >/dev/null 2>&1 # else each command starts Wine anew
	wine wineboot --init >"$work/wineboot.log" 2>&1
	# Go's runtime needs ProcessPrng, which Wine 8 lacks.
	x86_64-w64-mingw32-gcc -shared -x c - -ladvapi32 -o "$WINEPREFIX/drive_c/windows/system32/bcryptprimitives.dll" <<-'C'
		#include <windows.h>
		BOOLEAN NTAPI SystemFunction036(PVOID, ULONG);
		__declspec(dllexport) BOOL WINAPI ProcessPrng(PBYTE data, SIZE_T size) { return SystemFunction036(data, size); }
	C
}

serve_registry() {
	python3 -u -m http.server --bind 127.0.0.1 --directory "$1" 0 >"$work/http.log" 2>&1 &
	server=$!
	until port=$(grep -s -o -m 1 'port [0-9]*' "$work/http.log"); do
		kill -0 "$server"
		sleep 0.1
	done
	url=http://127.0.0.1:${port#port }/index.json
}

fail() {
	echo "FAILED: $*" >&2
	exit 1
}

# exits CODE ARG... runs ext, and leaves what it wrote in $said.
exits() {
	local want=$1 code=0
	shift
	echo "> ext $*"
	said=$(wine "$work/ext.exe" "$@" 2>&1 </dev/null) || code=$?
	echo "$said"
	[ "$code" = "$want" ] || fail "exit code $code, want $want"
}

ext() { exits 0 "$@"; }
says() { grep -q -- "$1" <<<"$said" || fail "the output lacks $1"; }
holds() { grep -q -- "$2" "$1" || fail "$1 lacks $2"; }
report_is() { holds "extensions/report/manifest.json" "\"Version\": *\"$1\""; }

enter() {
	mkdir "$WINEPREFIX/drive_c/$1"
	cd "$WINEPREFIX/drive_c/$1"
}

check_life() {
	ext install report@1.1.0 --server "$1"
	report_is 1.1.0
	ext update report@1.2.0 --server "$1"
	report_is 1.2.0
	ext rollback
	report_is 1.1.0
	ext update --server "$1"
	ext disable report
	ext list --disabled
	says report
	ext enable report
	ext list --enabled
	says report
	ext verify
	rm "$(find extensions/report -type f ! -name manifest.json ! -name '.*' | head -n 1)"
	exits 5 verify
	ext verify --repair --server "$1"
	ext verify
	exits 4 uninstall core
	ext uninstall report --prune
	[[ ! -e extensions/report && ! -e extensions/core ]] || fail "uninstall left a folder"
}

check_hooks() {
	cat >ext.yaml <<-'YAML'
		server: C:\registry
		hook_timeout: 3s
		hooks:
		  after_install: echo %EXT_HOOK_ID% %EXT_HOOK_VERSION% >> "hook log.txt"
		  after_disable: exit 1
		  before_uninstall: [cmd, /c, exit 3]
	YAML
	ext install report
	holds 'hook log.txt' 'report 1.2.0'
	exits 1 disable report
	ext list --enabled
	says report
	exits 7 uninstall report
	report_is 1.2.0

	printf 'hook_timeout: 1s\nhooks:\n  before_uninstall: for /l %%i in (1,1,100000000) do @rem\n' >slow.yaml
	exits 7 uninstall report --config slow.yaml
	says 'did not finish'
	printf 'hooks:\n  before_disable: [%s, uninstall, report, --lock-timeout, 200ms]\n' "'Z:$work/ext.exe'" >rival.yaml
	exits 7 disable report --config rival.yaml
	says 'another ext'
}

if [ $# -gt 0 ]; then
	cp "$1" "$work/ext.exe"
else
	CGO_ENABLED=0 GOOS=windows GOARCH=amd64 go build -C "$repo" -trimpath -o "$work/ext.exe" ./cmd/ext
fi
set_up_wine
cp -R "$repo/testdata/registry" "$WINEPREFIX/drive_c/registry"

enter 'from a folder'
ext version
says windows/amd64
ext install '..\registry\core_1.0.0.zip' --dir 'from a file'
check_life 'C:\registry'

enter 'über http'
ext download report@1.1.0 --with-deps -o site --server 'C:\registry'
ext download report@1.2.0 --with-deps -o site --server 'C:\registry'
serve_registry site
check_life "$url"
holds "$work/http.log" 'GET /report_1.2.0.zip'

enter hooks
check_hooks
echo "passed under $(wine --version 2>/dev/null)"
