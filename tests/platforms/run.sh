#!/usr/bin/env bash
# run.sh [PLATFORM...]: builds the library for each platform, and runs the C, C++ and Fortran tests
# and the command there. For Debian 12 on x86-64, whose packages it installs.
set -euo pipefail
# shellcheck source=tests/install/support.sh
. "$(dirname "$0")/../install/support.sh"
suite=platform work=$root/build/platforms
run=() exe="" static=() strict=(-Wall -Wextra -Werror) fortran_strict=(-Wall -Wextra -Werror) skipped=""

# cross TARGET PREFIX: stages the library for a Rust target, with the GNU tools of that prefix.
cross() {
    local linker=CARGO_TARGET_${1//-/_}_LINKER
    cc=$2-gcc cxx=$2-g++ fc=$2-gfortran tree=$work/$1
    if [ ! -d "$(rustc --print target-libdir --target "$1")" ]; then
        "$here/debian-rust.sh" "$work/rust" "$1"
        # It trails the version that the crate asks for.
        printf '#!/bin/sh\nexec cargo "$@" --ignore-rust-version\n' >"$work/rust/cargo"
        chmod +x "$work/rust/cargo"
        export RUSTC=$work/rust/rustc CARGO=$work/rust/cargo
    fi
    env "${linker^^}=$cc" "CC=$cc" "AR=$2-ar" HOST_CC=cc CARGO_BUILD_TARGET="$1" CARGO_TARGET_DIR="$work/target" \
        "$root/packaging/stage.sh" "$tree"
    read -ra static < <(CARGO_BUILD_TARGET=$1 "$root/packaging/native-libs.sh")
}

native() {
    make -C "$root" all
    cc=cc cxx=c++ fc=gfortran tree=$root/build/package
    read -ra static < <("$root/packaging/native-libs.sh")
}

# passes SOURCE [FLAG...]: the program succeeds in silence with each library.
passes() {
    local source=$1 compile library
    shift
    [[ " $skipped " != *" $source "* ]] || return 0
    case $source in
        *.c) compile=("$cc" -std=c99 -O1 "${strict[@]}" -pthread) ;;
        *.cpp) compile=("$cxx" -std=c++17 "${strict[@]}") ;;
        *) compile=("$fc" "${fortran_strict[@]}") ;;
    esac
    "${compile[@]}" "$@" -I"$tree/include" -c "$root/c_tests/$source" -o main.o
    [[ $source != *.f90 ]] || set -- "$@" lcp.o lcp_fortran.o checks.o
    for library in "-llcp" "-l:liblcp.a ${static[*]}"; do
        # shellcheck disable=SC2086 # It is a list of words.
        "${compile[@]}" main.o "$@" -L"$tree/lib" $library -lm -o "main$exe"
        LD_LIBRARY_PATH=$tree/lib CARGO_PKG_VERSION=$version "${run[@]}" "./main$exe" >output
        same "" "$(cat output)"
    done
}

all_pass() {
    "$fc" "${fortran_strict[@]}" -c "$tree"/include/{lcp,lcp_fortran}.f90 "$root/c_tests/checks.f90"
    for source in {layouts,skyline,refusals,callbacks,methods,extensions,drivers,widths,errors,summary,threads,fork}.c \
        {wrapper,errors,summary}.cpp {bindings,solver,errors,widths,legacy}.f90 drivers77.f; do
        passes "$source"
    done
    passes fp_state.c -frounding-math
    passes fp_state.c -ffast-math
    passes traps.f90 -ffpe-trap=invalid,zero,overflow
    passes integer8.f -fdefault-integer-8
    passes underscore.f -fno-underscoring

    # Large enough for the multilevel method and the vector kernels, with a published error.
    "$cc" -O1 -I"$tree/include" "$root/examples_c/membrane.c" "$tree/lib/liblcp.a" "${static[@]}" -lm -o "main$exe"
    "${run[@]}" "./main$exe" | grep 'largest error 2.154e-0*4'
    printf '2,1\n1,2\n' >M.csv && echo '-4 -5' >q.txt
    "${run[@]}" "$tree/bin/lcp$exe" solve M.csv q.txt -x x.mtx
    same "1.000000 2.000000" "$(tail -n 2 x.mtx | xargs printf '%.6f\n' | xargs)"
}

case_windows() {
    "$root/packaging/require.sh" {gcc,g++,gfortran}-mingw-w64-x86-64-win32 wine wine64
    cross x86_64-pc-windows-gnu x86_64-w64-mingw32
    "$cc" -shared "${strict[@]}" -o bcryptprimitives.dll "$here/bcryptprimitives.c"
    cp bcryptprimitives.dll "$tree/bin/"
    WINEPATH="$tree/bin;$(dirname "$("$cc" -print-libgcc-file-name)");$(dirname "$("$cc" -print-file-name=libwinpthread-1.dll)")"
    export WINEPATH WINEPREFIX=$work/wine WINEDEBUG=-all WINEDLLOVERRIDES="mscoree,mshtml="
    mkdir -p "$WINEPREFIX"
    wineserver -p60 || true
    trap 'wineserver -k' EXIT
    run=(wine) exe=.exe skipped=fork.c
    all_pass
}

case_aarch64() {
    "$root/packaging/require.sh" {gcc,g++,gfortran}-aarch64-linux-gnu qemu-user
    cross aarch64-unknown-linux-gnu aarch64-linux-gnu
    # Traps are optional on aarch64, and QEMU has none, though gfortran says that it has.
    run=(qemu-aarch64 -L /usr/aarch64-linux-gnu) skipped=traps.f90
    all_pass
}

case_llvm() {
    "$root/packaging/require.sh" clang-19 flang-19
    native
    cc=clang-19 cxx=clang++-19 fc=flang-new-19 fortran_strict=(-Werror)
    # flang 19 has no -ffpe-trap.
    skipped=traps.f90
    all_pass
}

case_glibc() {
    "$root/packaging/require.sh" binutils g++ gfortran python3-pip
    native
    fails "$root/packaging/needs-glibc.sh" 2.17 "$tree/lib/liblcp.so"
    make -C "$root" dist GLIBC=2.17 | tee log
    tar -xzf "$root/$(sed -n 's/^Wrote //p' log)"
    tree=$(echo "$PWD"/lcp-*-glibc2.17)
    "$root/packaging/needs-glibc.sh" 2.17 "$tree/lib/liblcp.so" "$tree/bin/lcp"
    same "$(exports --dyn-syms "$root/build/package/lib/liblcp.so")" "$(exports --dyn-syms "$tree/lib/liblcp.so")"
    all_pass
    cc -I"$tree/include" -o unload "$root/c_tests/unload.c" -pthread -ldl
    ./unload "$tree/lib/liblcp.so"
}

[ $# -gt 0 ] || set -- llvm glibc aarch64 windows
run_cases "$@"
