#!/bin/sh
# run.sh calls|reader [OPTION...]: searches with libFuzzer, for a minute unless -max_total_time says
# otherwise. Failing inputs land in build/fuzz; once mended, keep them in fuzz/finds or fuzz/seeds.
# Given a file, it runs that input alone, and with -minimize_crash=1 shrinks it.
set -eu
target=${1:?name a target: calls or reader}
shift
cd "$(dirname "$0")/.."
out=build/fuzz
mkdir -p "$out/$target"

if [ -z "${LIBFUZZER:-}" ]; then
    packaging/require.sh g++ libfuzzer-14-dev
    LIBFUZZER=$(find /usr/lib/llvm-*/lib -name libFuzzer.a | tail -n 1)
fi

# Only lcp is instrumented, so the dependencies that `cargo test` compiled serve as they are.
coverage='-Cpasses=sancov-module -Cllvm-args=-sanitizer-coverage-level=3
    -Cllvm-args=-sanitizer-coverage-inline-8bit-counters -Cllvm-args=-sanitizer-coverage-pc-table'
built=${CARGO_TARGET_DIR:-target}/debug
# shellcheck disable=SC2086 # A list of words.
cargo rustc --lib --crate-type rlib -- $coverage
printf -- '-Ldependency=%s\n' "$built"/build/*/*/out >"$out/dependencies"
rustc --edition 2024 -O -Cdebug-assertions -o "$out/fuzzer" fuzz/main.rs \
    --extern lcp="$built/liblcp.rlib" "@$out/dependencies" \
    -Clink-arg="$LIBFUZZER" -Clink-arg=-lstdc++

given=false
for argument; do
    [ ! -f "$argument" ] || given=true
done
$given || set -- "$@" "$out/$target" fuzz/*/"$target"
LCP_FUZZ_TARGET=$target exec "$out/fuzzer" -max_total_time=60 -timeout=10 -max_len=512 \
    -artifact_prefix="$out/$target-" "$@"
