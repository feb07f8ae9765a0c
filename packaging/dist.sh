#!/usr/bin/env bash
# Builds the release archives, the Debian packages and their checksums into dist/.
# The same commit and Go release give the same bytes. Needs Go, GNU tar, gzip and zip.
#
#   packaging/dist.sh [OS/ARCH]...
set -euo pipefail
cd "$(dirname "$0")/.."

nfpm_version=v2.45.2
nfpm=$PWD/.tools/nfpm-$nfpm_version/nfpm
[ $# -gt 0 ] || set -- {linux,darwin,windows}/{amd64,arm64}

# Nothing of the builder's own settings may reach the output.
export CGO_ENABLED=0 GOFLAGS='-trimpath -buildvcs=false' GOAMD64=v1 GOARM64=v8.0 GOWORK=off LC_ALL=C TZ=UTC
unset GOOS GOARCH GOEXPERIMENT TAR_OPTIONS GZIP ZIP ZIPOPT
umask 022

# The rule of cmd/ext/version.go: the tag, else the release and the commit.
find_version() {
	version=$(sed -n 's/^const release = "\(.*\)"$/\1/p' cmd/ext/version.go)
	deb_version=$version
	if [ ! -e .git ]; then
		: "${SOURCE_DATE_EPOCH:=315532800}" # 1980, the first date that zip can hold
		return
	fi
	: "${SOURCE_DATE_EPOCH:=$(git log -1 --no-show-signature --format=%ct)}"
	local tag commit dirty
	dirty=$(git status --porcelain)
	tag=$(git -c versionsort.suffix=- tag --points-at HEAD --list 'v[0-9]*.*.*' --sort=version:refname | tail -n 1)
	if [ -n "$tag" ] && [ -z "$dirty" ]; then
		version=${tag#v} deb_version=${tag#v}
		return
	fi
	commit=$(git rev-parse HEAD | cut -c 1-12)${dirty:+.dirty}
	# dpkg compares what follows the plus sign too, so the time goes first.
	deb_version+=+$(date -d "@$SOURCE_DATE_EPOCH" +%Y%m%d%H%M%S).$commit
	version+=+$commit
}

write_manuals_and_completions() {
	mkdir -p "$common/completions"
	go build -o "$work/ext" ./cmd/ext
	"$work/ext" __manual "$common/man/man1" "$version" "$(date -d "@$SOURCE_DATE_EPOCH" +%F)"
	"$work/ext" completion bash >"$common/completions/ext.bash"
	"$work/ext" completion zsh >"$common/completions/_ext"
	"$work/ext" completion fish >"$common/completions/ext.fish"
	"$work/ext" completion powershell >"$common/completions/ext.ps1"
	cp docs/guides/installing.md "$common/"
}

# The libraries' licences ask that their text go with the binary.
third_party_notices() {
	local module dir file
	printf '==== Go: LICENSE ====\n\n%s\n\n' "$(cat "$(go env GOROOT)/LICENSE")"
	go list -deps -f '{{with .Module}}{{if not .Main}}{{.Path}}@{{.Version}} {{.Dir}}{{end}}{{end}}' ./cmd/ext | sort -u |
		while read -r module dir; do
			find "$dir" -maxdepth 1 -type f \( -iname 'licen[cs]e*' -o -iname 'copying*' -o -iname 'notice*' \) | sort |
				while read -r file; do
					printf '==== %s: %s ====\n\n%s\n\n' "$module" "${file##*/}" "$(cat "$file")"
				done
		done
}

# Gives a tree the modes and dates that do not depend on the checkout.
settle() {
	chmod -R u=rwX,go=rX "$1"
	find "$1" -exec touch -d "@$SOURCE_DATE_EPOCH" {} +
}

build_archive() {
	mkdir "$work/$name"
	cp -R "$common/." "$work/$name"
	GOOS=$os GOARCH=$arch go build -ldflags "-s -w -X main.stampedVersion=$version" -o "$work/$name/" ./cmd/ext
	GOOS=$os GOARCH=$arch third_party_notices >"$work/$name/third-party-notices.txt"
	settle "$work/$name"
	if [ "$os" = windows ]; then
		(cd "$work" && find "$name" | sort | zip -q -X -9 -@ "$out/$name.zip")
	else
		tar -C "$work" --format=ustar --sort=name --owner=0 --group=0 --numeric-owner -cf - "$name" | gzip -9n >"$out/$name.tar.gz"
	fi
}

build_deb() {
	[ -x "$nfpm" ] || GOBIN=${nfpm%/*} go install "github.com/goreleaser/nfpm/v2/cmd/nfpm@$nfpm_version"
	local config=$PWD/packaging/nfpm.yaml
	gzip -9n "$work/$name"/man/man1/*.1
	settle "$work/$name"
	(cd "$work/$name" && DEB_ARCH=$arch DEB_VERSION=$deb_version \
		"$nfpm" package --config "$config" --packager deb --target "$out/ext_${version}_$arch.deb" >/dev/null)
}

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
common=$work/common out=$work/dist
mkdir "$out"

find_version
export SOURCE_DATE_EPOCH
write_manuals_and_completions
for target; do
	os=${target%/*} arch=${target#*/}
	name=ext_${version}_${os}_$arch
	echo "building $name" >&2
	build_archive
	[ "$os" != linux ] || build_deb
done
(cd "$out" && sha256sum ext_* >checksums.txt)

rm -rf dist
mv "$out" dist
cat dist/checksums.txt
