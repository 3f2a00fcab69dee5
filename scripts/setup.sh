#!/bin/sh
# Installs what the build and the tests need and this machine lacks. For Debian and Ubuntu.
set -eu

LLVM=22
RUST=1.95.0
REQUIRED="build-essential ca-certificates curl llvm-$LLVM-dev libpolly-$LLVM-dev libzstd-dev
    libffi-dev zlib1g-dev clang-$LLVM python3 python3-venv z3"
# Without one of these, the tests that need it are skipped, or fail under CI=true.
OPTIONAL="bsdutils clang-14 clang-19 cmake chromium graphviz python3-jsonschema"
PYTHON_CHECKERS="ruff==0.17.8 mypy==2.5.0"

say() { echo "setup: $*" >&2; }

fail() {
    say "$@"
    exit 1
}

as_root() {
    if [ "$(id -u)" -eq 0 ]; then
        "$@"
    elif command -v sudo >/dev/null; then
        sudo "$@"
    else
        fail "this needs root, and there is no sudo: $*"
    fi
}

missing() {
    for package in "$@"; do
        dpkg-query -W -f '${Status}' "$package" 2>/dev/null | grep -q 'ok installed' ||
            printf '%s ' "$package"
    done
}

is_offered() { LC_ALL=C apt-cache policy "$1" 2>/dev/null | grep -q 'Candidate: [0-9]'; }

apt_update() { as_root apt-get update -qq || say "some package lists could not be updated"; }

apt_install() {
    say "installing $*"
    as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-remove --no-install-recommends "$@"
}

add_llvm_repository() {
    # shellcheck source=/dev/null
    codename=$(. /etc/os-release && echo "${UBUNTU_CODENAME:-${VERSION_CODENAME:-}}")
    [ -n "$codename" ] || fail "cannot tell this release's name; install LLVM $LLVM from apt.llvm.org"
    say "this distribution has no LLVM $LLVM; adding apt.llvm.org"
    apt_install ca-certificates curl
    key=$(curl --proto '=https' -fsSL https://apt.llvm.org/llvm-snapshot.gpg.key)
    keyring=/usr/share/keyrings/apt.llvm.org.asc
    echo "$key" | as_root tee "$keyring" >/dev/null
    echo "deb [signed-by=$keyring] https://apt.llvm.org/$codename/ llvm-toolchain-$codename-$LLVM main" |
        as_root tee "/etc/apt/sources.list.d/llvm-$LLVM.list" >/dev/null
    apt_update
}

# shellcheck disable=SC2086 # The lists are meant to be split into words.
install_packages() {
    if [ "$(dpkg --print-architecture)" = amd64 ]; then
        OPTIONAL="$OPTIONAL libc6-dev-i386"
    fi
    # To link a repaired module for AArch64, and run it.
    if [ "$(dpkg --print-architecture)" = arm64 ]; then
        OPTIONAL="$OPTIONAL qemu-user"
    elif [ -n "$(missing gcc-multilib)" ]; then
        OPTIONAL="$OPTIONAL qemu-user gcc-aarch64-linux-gnu libc6-dev-arm64-cross"
    else
        say "skipping gcc-aarch64-linux-gnu, which conflicts with the installed gcc-multilib"
    fi
    required=$(missing $REQUIRED)
    if [ -n "$required" ]; then
        apt_update
        is_offered "llvm-$LLVM-dev" || add_llvm_repository
        apt_install $required
    elif [ -n "$(missing $OPTIONAL)" ] && ! is_offered qemu-user; then
        # Every release has that package, so the lists have never been fetched.
        apt_update
    fi
    optional=
    for package in $(missing $OPTIONAL); do
        if is_offered "$package"; then
            optional="$optional $package"
        else
            say "skipping $package, which this distribution does not offer"
        fi
    done
    if [ -n "$optional" ]; then
        [ -n "$required" ] || apt_update
        apt_install $optional || say "skipping$optional, which could not be installed"
    fi
}

has_recent_cargo() {
    version=$(cargo --version 2>/dev/null | cut -d' ' -f2)
    [ -n "$version" ] && dpkg --compare-versions "$version" ge "$RUST"
}

install_rust() {
    PATH="${CARGO_HOME:-$HOME/.cargo}/bin:$PATH"
    if ! has_recent_cargo; then
        if command -v rustup >/dev/null; then
            say "installing Rust $RUST, for this folder only"
            rustup toolchain install "$RUST" --profile minimal
            rustup override set "$RUST"
        else
            say "installing Rust $RUST with rustup"
            installer=$(curl --proto '=https' --tlsv1.2 -fsSL https://sh.rustup.rs)
            echo "$installer" | sh -s -- -y --no-modify-path --profile minimal --default-toolchain "$RUST"
        fi
    fi
    cargo fmt --version >/dev/null 2>&1 || rustup component add rustfmt
    cargo clippy --version >/dev/null 2>&1 || rustup component add clippy
}

install_python_checkers() {
    [ -x target/venv/bin/ruff ] && [ -x target/venv/bin/mypy ] && return
    say "installing $PYTHON_CHECKERS in target/venv"
    # shellcheck disable=SC2086
    { python3 -m venv target/venv && target/venv/bin/pip install -q $PYTHON_CHECKERS; } ||
        say "they could not be installed; only \`make test\` needs them"
}

cd "$(dirname "$0")/.."
if ! command -v apt-get >/dev/null; then
    say "no apt here: install LLVM $LLVM with its headers, clang-$LLVM and Rust $RUST yourself"
    install_python_checkers
    exit 0
fi
install_packages
install_rust
install_python_checkers
