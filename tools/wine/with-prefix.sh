#!/usr/bin/env bash
# Runs a command for which "wine" can start Go programs. Wine gets a new prefix (its folder for drive C: and the registry),
# which is deleted afterwards. Needs Debian's wine, wine64 and binutils-mingw-w64-x86-64.
#
#   tools/wine/with-prefix.sh COMMAND [ARGUMENT...]
set -euo pipefail

for program in wine wineserver x86_64-w64-mingw32-ld; do
	if ! command -v $program >/dev/null; then
		echo "$program is not installed. On Debian, install the packages wine, wine64 and binutils-mingw-w64-x86-64." >&2
		exit 1
	fi
done

# Debian's Wine leaves a folder in TMPDIR for each server, so the run gets a TMPDIR of its own.
work=$(mktemp -d)
export TMPDIR=$work WINEPREFIX=$work/prefix
mkdir "$WINEPREFIX"
# The locale decides which file names Wine can store.
export WINEDEBUG=-all LC_ALL=C.UTF-8
# Wine is to download neither Mono nor Gecko, add nothing to the desktop's menus, and not look for Samba when asked for the user's name.
export WINEDLLOVERRIDES='mscoree,mshtml,winemenubuilder.exe,msv1_0,kerberos='
unset DISPLAY WAYLAND_DISPLAY

clean_up() {
	# Both act only on the server of this prefix.
	wineserver --kill || true
	wineserver --wait || true
	rm -rf "$work"
}
trap clean_up EXIT

# The server stays, as each program would otherwise start Wine anew. It and Wine's services outlive this step,
# so they must not inherit a pipe whose reader waits for its end.
log=$work/setup.log
if ! { wineserver --persistent=600 && wine wineboot --init; } </dev/null >"$log" 2>&1; then
	cat "$log" >&2
	echo "Wine did not start." >&2
	exit 1
fi

# Go's runtime gets its random numbers from a library that Wine 8 lacks. This one has no code, and forwards to RtlGenRandom.
library=$WINEPREFIX/drive_c/windows/system32/bcryptprimitives.dll
if [ ! -e "$library" ]; then
	echo 'EXPORTS ProcessPrng=advapi32.SystemFunction036' >"$work/exports.def"
	x86_64-w64-mingw32-ld --shared --entry 0 -o "$library" "$work/exports.def"
fi

# Each program would search this list for the local time zone, which is half of the cost of starting it.
wine reg delete 'HKLM\Software\Microsoft\Windows NT\CurrentVersion\Time Zones' /f </dev/null >/dev/null

# Linux puts a program's heap at a random address. About once in ten thousand starts that is where Wine must map a page of
# Windows, and the start fails with "Internal error". Some containers do not allow turning the randomness off.
if setarch --addr-no-randomize true 2>/dev/null; then
	set -- setarch --addr-no-randomize "$@"
fi
"$@" </dev/null
