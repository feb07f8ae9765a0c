#!/usr/bin/env bash
# Runs a command for which "wine" can start Go programs. Wine gets a new prefix (its folder for drive C: and the registry),
# which is deleted afterwards. Needs Debian's wine, wine64 and gcc-mingw-w64-x86-64-win32.
#
#   tools/with-wine.sh COMMAND [ARGUMENT...]
set -euo pipefail

for program in wine wineserver x86_64-w64-mingw32-gcc; do
	if ! command -v $program >/dev/null; then
		echo "$program is not installed. On Debian, install the packages wine, wine64 and gcc-mingw-w64-x86-64-win32." >&2
		exit 1
	fi
done

WINEPREFIX=$(mktemp -d)
# Without the overrides, Wine offers to download Mono and Gecko. The locale decides which file names it can store.
export WINEPREFIX WINEDEBUG=-all WINEDLLOVERRIDES='mscoree=;mshtml=;winemenubuilder.exe=' LC_ALL=C.UTF-8
unset DISPLAY WAYLAND_DISPLAY

clean_up() {
	# Both act only on the server of this prefix.
	wineserver --kill || true
	wineserver --wait || true
	rm -rf "$WINEPREFIX"
}
trap clean_up EXIT

# The server stays, as each program would otherwise start Wine anew. It and Wine's services outlive this step,
# so they must not inherit a pipe whose reader waits for its end.
log=$WINEPREFIX/setup.log
if ! { wineserver --persistent=600 && wine wineboot --init; } </dev/null >"$log" 2>&1; then
	cat "$log" >&2
	echo "Wine did not start." >&2
	exit 1
fi

# Go's runtime gets its random numbers from a library that Wine 8 lacks.
library=$WINEPREFIX/drive_c/windows/system32/bcryptprimitives.dll
[ -e "$library" ] || x86_64-w64-mingw32-gcc -shared -o "$library" -x c - -ladvapi32 <<'C'
#include <windows.h>
BOOLEAN NTAPI SystemFunction036(PVOID, ULONG); /* RtlGenRandom is exported under this name. */
__declspec(dllexport) BOOL WINAPI ProcessPrng(PBYTE data, SIZE_T size) { return SystemFunction036(data, size); }
C

"$@" </dev/null
