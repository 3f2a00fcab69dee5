#!/bin/sh
# Packs what cargo has built into an archive that can be unpacked into any prefix.
# usage: dist.sh [BUILD FOLDER [OUTPUT FOLDER]]
set -eu

root=$(cd "$(dirname "$0")/.." && pwd)
built=${1:-$root/target/release}
output=${2:-$root/target/dist}
name=fenceline-$("$built/fenceline" --version | cut -d' ' -f2)-$(uname -m)-linux

mkdir -p "$output"
stage=$(mktemp -d "$output/stage.XXXXXX")
trap 'rm -rf "$stage"' EXIT
prefix=$stage/$name
share=$prefix/share

install -D -s -t "$prefix/bin" "$built/fenceline" "$built/cargo-fenceline"
install -D -m 644 -t "$prefix/lib" "$built/libfenceline.so"
install -D -m 644 -t "$prefix/include" "$root/include/fenceline.h"
mkdir -p "$share/man/man1" "$share/doc/fenceline" "$share/bash-completion/completions" \
    "$share/zsh/site-functions" "$share/fish/vendor_completions.d"
"$built/fenceline" man --into "$share/man/man1"
"$built/fenceline" completions bash >"$share/bash-completion/completions/fenceline"
"$built/fenceline" completions zsh >"$share/zsh/site-functions/_fenceline"
"$built/fenceline" completions fish >"$share/fish/vendor_completions.d/fenceline.fish"
cp -R "$root/README.md" "$root"/LICENSE-* "$root/docs" "$share/doc/fenceline/"

tar -C "$stage" --owner=0 --group=0 -czf "$stage/archive" "$name"
mv "$stage/archive" "$output/$name.tar.gz"
echo "$output/$name.tar.gz"
