#!/bin/bash
# Checks a test of a published crate, weakens one ordering in a temporary copy of the crate, and
# checks the test again. It must be verified before, and have a finding after.
#
# Usage: scripts/weaken-crates.sh [CRATE...]     with `cargo-fenceline` on the PATH
set -euo pipefail

# The crate, its test, and the file, line and ordering to make Relaxed. The versions are pinned.
MUTANTS="\
spin              mutex          src/mutex/spin.rs    398 Release
parking_lot       try_lock       src/raw_mutex.rs     161 Release
once_cell         get_or_init    src/imp_std.rs       54  Acquire
crossbeam-queue   array_queue    src/array_queue.rs   348 Acquire
crossbeam-deque   injector       src/deque.rs         1449 Release
crossbeam-channel bounded        src/flavors/array.rs 242 Release
arc-swap          load_and_store src/lib.rs           494 SeqCst
triomphe          last_drop      src/arc.rs           797 Release"

fail() {
    echo "weaken-crates: $*" >&2
    exit 1
}

# Usage: check EXIT CRATE TEST. Prints the JSON report, given that the exit status is EXIT.
check() {
    local status=0
    cargo fenceline test --format json --features "$2" --test "$2" --exact "$3" \
        >report 2>log </dev/null || status=$?
    [ "$status" -eq "$1" ] || fail "$2 $3: exit $status, not $1"$'\n'"$(cat log report)"
    cat report
}

# The first value of a field in the JSON on standard input.
field() { grep -o "\"$1\":[^,]*" | sed -n '1{s/^[^:]*://; s/"//g; p;}'; }

for crate in "$@"; do
    cut -d' ' -f1 <<<"$MUTANTS" | grep -qxF -- "$crate" || fail "there is no mutant of \`$crate\`"
done

tests=$(cd "$(dirname "$0")/../testdata/crates/registry" && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"
export CARGO_TARGET_DIR=$work/target
cp -r "$tests/src" "$tests/tests" .

echo "| Crate | Test | Made \`Relaxed\` | Finding |"
echo "|---|---|---|---|"
while read -r crate test file line ordering; do
    [ $# -eq 0 ] || [[ " $* " == *" $crate "* ]] || continue
    cp "$tests/Cargo.toml" "$tests/Cargo.lock" .
    check 0 "$crate" "$test" >/dev/null

    manifest=$(cargo metadata --quiet --locked --format-version 1 --features "$crate" |
        grep -o "/[^\"]*/$crate-[0-9][^/\"]*/Cargo.toml")
    cp -r "$(dirname "$manifest")" "$crate"
    sed -i -E "${line}s/(Ordering::)?$ordering/core::sync::atomic::Ordering::Relaxed/" "$crate/$file"
    ! cmp -s "$crate/$file" "$(dirname "$manifest")/$file" || fail "no $ordering at $crate/$file:$line"
    printf '\n[patch.crates-io]\n%s = { path = "%s" }\n' "$crate" "$crate" >>Cargo.toml
    kind=$(check 1 "$crate" "$test" | field kind)

    echo "| \`$crate\` | \`$test\` | \`$ordering\` at \`$file:$line\` | \`$kind\` |"
done <<<"$MUTANTS"
