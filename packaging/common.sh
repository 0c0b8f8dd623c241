# shellcheck shell=sh
# What the scripts in this folder share.

root=$(CDPATH='' cd -- "$(dirname -- "$0")/.." && pwd)

fail() {
    echo "lcp: $*" >&2
    exit 1
}

version() {
    sed -n '/^version = /{s/.*"\(.*\)".*/\1/p;q;}' "$root/Cargo.toml"
}

# The Rust target that the library is built for.
target() {
    command -v "${RUSTC:-rustc}" >/dev/null ||
        fail "rustc is not on the PATH; install Rust, or run 'make' before 'sudo make install'"
    echo "${CARGO_BUILD_TARGET:-$("${RUSTC:-rustc}" -vV | sed -n 's/^host: //p')}"
}

# Makes the folder $scratch, which goes when the script ends.
make_scratch() {
    scratch=$(mktemp -d)
    trap 'rm -rf "$scratch"' EXIT
    trap 'exit 1' HUP INT TERM
}

# Quotes text for the right-hand side of sed's s|||.
replacement() {
    printf '%s\n' "$1" | sed 's/[\\&|]/\\&/g'
}
