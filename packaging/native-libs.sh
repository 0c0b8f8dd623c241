#!/bin/sh
# Prints the system libraries that the static library needs, as rustc reports them.
# They all come from Rust's standard library, so an empty crate tells before lcp is built.
set -eu
# shellcheck source=packaging/common.sh
. "$(dirname -- "$0")/common.sh"
make_scratch

target=$(target)
# shellcheck disable=SC2086 # RUSTFLAGS is a list of words.
"${RUSTC:-rustc}" ${RUSTFLAGS:-} --target "$target" --crate-type staticlib -o "$scratch/empty" \
    --print native-static-libs="$scratch/libs" - </dev/null 2>"$scratch/log" ||
    fail "$(cat "$scratch/log")"

# The C compiler adds its own runtime, and naming the shared libgcc_s would break `cc -static`.
tr ' ' '\n' <"$scratch/libs" | grep -vx -e -lc -e -lgcc_s -e -lSystem | paste -s -d ' ' -
